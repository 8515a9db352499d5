"""The parts of symq that the campaign calls, in today's layout or in that of commit 6640e41."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

_IS_OLD = find_spec("symq.proof.trusted") is None


def _module(today: str, before: str) -> ModuleType:
    return import_module(f"symq.proof.{before if _IS_OLD else today}")


algebra = _module("trusted.terms.algebra", "core.algebra")
atoms = _module("trusted.terms.atoms", "core.terms")
forms = None if _IS_OLD else import_module("symq.proof.trusted.instances.forms")
pointwise = _module("trusted.pointwise", "pointwise")
forbid_floats = _module("trusted.terms.floats", "core.floats").forbid_floats
read_claim = _module("run.proving", "proving").read_claim
setting_of = _module("prove.tactics", "search.tactics").setting_of
Task = _module("claims.tasks", "tasks").Task
Trial = _module("refute.trial", "trial").Trial
_find_proof = _module("prove.tactics", "search.tactics").find_proof


def prove(claim, deadline: float) -> None:
    """Raise Unproved or OutOfTime unless the rules alone prove the claim, and not vacuously."""
    if _find_proof(claim, deadline).vacuous:
        raise atoms.Unproved("the assumptions contradict each other")


def search(claim, count: int, deadline: float):
    """A refutation by symq's own search for counterexamples, and the points where it held."""
    if _IS_OLD and claim.matrices:
        trial = import_module("symq.proof.matrix_trial").MatrixTrial(Task(claim, 1), deadline)
        return trial.search(count, deadline), len(trial.held)
    trial = Trial(Task(claim, 1), deadline)
    return trial.search(count), len(trial.held)
