"""Find derivations: the bundled ones by name, and a user's in a Python file, which is run."""

import importlib.util
import os
import sys
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib.machinery import SourceFileLoader
from pathlib import Path

from symq.errors import InputError, PrecisionError, quoted, unknown_name
from symq.proof.claims.derivation import Derivation

BUNDLED = ("loss_systems", "infinite_server", "quasi_input", "phase_type", "g_networks")
CLASSICAL = (
    "cobham_priority",
    "erlang_c_halfin_whitt",
    "heavy_traffic",
    "kingman_bound",
    "pollaczek_khinchine",
    "qbd_phase_type",
    "residual_life",
    "retrial_asymptotics",
    "takacs_busy_period",
)
FORMULAS = (
    "gm1_formulas",
    "law_formulas",
    "loss_formulas",
    "map_formulas",
    "mg1_formulas",
    "mmm_formulas",
    "network_formulas",
    "priority_formulas",
    "product_form_formulas",
)
PACKAGE = Path(__file__).resolve().parents[2]


def load(source: str | os.PathLike[str]) -> list[tuple[str, Derivation]]:
    """Each derivation that the file leaves in a global variable, with a name for it."""
    path = _locate(source)
    name = path.parent.name if path.name == "__init__.py" else path.stem
    module_name = f"_symq_derivation_{abs(hash(path.resolve()))}"
    spec = importlib.util.spec_from_file_location(
        module_name, path, loader=_FreshLoader(module_name, str(path))
    )
    if spec is None or spec.loader is None:
        raise InputError(f"cannot load {quoted(source)}; give a Python file")
    module = sys.modules[module_name] = importlib.util.module_from_spec(spec)
    sys.path.append(folder := str(path.resolve().parent))  # for modules that lie beside it
    try:
        with reporting_errors(), redirect_stdout(sys.stderr):
            spec.loader.exec_module(module)
    finally:
        sys.path.remove(folder)
    found = {
        id(value): (key, value)
        for key, value in vars(module).items()
        if isinstance(value, Derivation)
    }
    if not found:
        raise InputError(
            f"{quoted(source)} has no derivation; add d = symq.Derivation(title) at its top level"
        )
    return [(name if len(found) == 1 else f"{name}.{key}", value) for key, value in found.values()]


class _FreshLoader(SourceFileLoader):
    """Never trusts cached bytecode, which misses an edit of the same size in the same second."""

    def get_code(self, fullname: str) -> types.CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


def bundled_folder() -> Path:
    """A checkout keeps the derivations beside the package; a wheel, inside it."""
    beside = PACKAGE.parent / "derivations"
    is_checkout = (PACKAGE.parent / "pyproject.toml").is_file() and beside.is_dir()
    return beside if is_checkout else PACKAGE / "derivations"


def is_bundled(source: str | os.PathLike[str]) -> bool:
    """Whether this is the name of a derivation that comes with symq, and of no file of the user."""
    is_name = source in (*BUNDLED, *CLASSICAL, *FORMULAS)
    return is_name and _locate(source).is_relative_to(bundled_folder())


def _locate(source: str | os.PathLike[str]) -> Path:
    if source in BUNDLED:
        path = bundled_folder() / str(source)
        return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    path = Path(source)
    if os.path.isfile(path / "__init__.py"):
        return path / "__init__.py"
    if os.path.isfile(path) and path.suffix.casefold() == ".py":
        return path
    for folder, names in (("classical", CLASSICAL), ("formulas", FORMULAS)):
        if source in names:  # after the user's own package of that name
            return bundled_folder() / folder / f"{source}.py"
    if os.path.exists(path):
        raise InputError(
            f"{quoted(source)} is no Python file; a derivation is a file that ends in .py"
        )
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"there is no file {quoted(source)}; check the path")
    raise unknown_name("derivation", source, BUNDLED + CLASSICAL + FORMULAS)


@contextmanager
def reporting_errors() -> Iterator[None]:
    """Turn a failure in an author's code into one line that says where it happened."""
    try:
        yield
    except PrecisionError:
        raise
    except SyntaxError as error:
        raise InputError(
            f"{Path(error.filename or '').name}, line {error.lineno}: {error.msg}"
        ) from error
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if not _is_library(frame.filename)]
        place = f"{Path(own[-1].filename).name}, line {own[-1].lineno}: " if own else ""
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(place + cause) from error


def _is_library(filename: str) -> bool:
    roots = (PACKAGE, Path(sys.prefix) / "lib", Path(sys.base_prefix) / "lib")
    return filename.startswith("<") or any(Path(filename).is_relative_to(root) for root in roots)
