import os
import shlex
import site
import subprocess
import sys
import sysconfig
import textwrap
import venv
from itertools import count
from pathlib import Path

import pytest

from optimiser import registry

MODULES = count()


def forget():
    registry.installed.cache_clear()
    registry._attempt.cache_clear()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a module and its metadata on this process's path, as pip would. Returns a function that removes it."""
    folder = tmp_path / "site"
    folder.mkdir()
    monkeypatch.syspath_prepend(folder)

    def put(source, name="mine", distribution="stranger"):
        module = f"stranger_{next(MODULES)}"
        (folder / f"{module}.py").write_text(textwrap.dedent(source), encoding="utf-8")
        record = folder / f"{distribution}-1.2.dist-info"
        record.mkdir()
        (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {distribution}\nVersion: 1.2\n")
        (record / "entry_points.txt").write_text(f"[optimiser.policies]\n{name} = {module}:Mine\n")
        monkeypatch.syspath_prepend(folder)  # which clears the import system's caches
        forget()
        return lambda: ((record / "entry_points.txt").unlink(), forget())

    yield put
    forget()


@pytest.fixture
def shell(tmp_path_factory):
    """Runs a line in a throw-away environment that sees this one's packages, and installs only into itself."""
    home = tmp_path_factory.mktemp("environment")
    venv.create(home, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(home)}))
    (packages / "outer.pth").write_text(
        "".join(f"import site; site.addsitedir({p!r})\n" for p in site.getsitepackages())
    )
    python = str(home / "bin" / Path(sys.executable).name)
    # pip reads this 0 as --no-build-isolation. With no index, every dependency must be met by what is installed.
    settings = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(("PIP_", "PYTEST_"))}
    environment = {**inherited, **settings, "PIP_CONFIG_FILE": os.devnull}

    def run(line):
        program, *arguments = shlex.split(line)
        # -P keeps the folder off the path, so that only what was installed can be imported.
        start = [python] if program == "python" else [python, "-P", "-m", program]
        done = subprocess.run([*start, *arguments], capture_output=True, text=True, env=environment, timeout=600)
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
        return done.stdout

    return run
