"""`run.py` on an environment that another Python has left behind."""

import importlib.util
import os
import shutil
import subprocess
from pathlib import Path

import pytest


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")
def test_an_environment_is_made_anew_only_if_its_python_is_gone(tmp_path, monkeypatch):
    for name in ("run.py", "pyproject.toml"):
        shutil.copy(Path(__file__).parents[1] / name, tmp_path)
    spec = importlib.util.spec_from_file_location("run", tmp_path / "run.py")
    spec.loader.exec_module(run := importlib.util.module_from_spec(spec))
    installed = []
    monkeypatch.setattr(run, "install", lambda *arguments: installed.append(arguments))
    run.SCRIPTS.mkdir(parents=True)
    (run.SCRIPTS / "pip").touch()
    (run.SCRIPTS / "python").symlink_to(tmp_path / "uninstalled")
    (run.ENVIRONMENT / "installed.txt").write_text(
        ".\n" + (tmp_path / "pyproject.toml").read_text(encoding="utf-8"), encoding="utf-8"
    )
    run.set_up(".")
    run.set_up(".")
    assert installed == [("-e", ".")]
    assert subprocess.call([run.SCRIPTS / "python", "-c", "import pip"]) == 0
