import json
import os
import signal
import subprocess
import sys
from dataclasses import dataclass

import pytest
import tomli_w
from click.testing import CliRunner
from hypothesis import settings
from platforms import HANG_UP, split_line

from optimiser.cli import main

pytest_plugins = ["fixtures.analyses", "fixtures.distributions", "fixtures.files", "fixtures.stores"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Under nohup or in the background these are inherited as ignored, and the tests that send them would stop nothing.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGTERM, signal.SIG_DFL)
if HANG_UP:
    signal.signal(HANG_UP, signal.SIG_DFL)


@dataclass
class Reply:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


def words(arguments):
    return split_line(arguments[0]) if len(arguments) == 1 else [str(argument) for argument in arguments]


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Every test works in an empty folder, and so on an empty store."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OPTIMISER_STORE", raising=False)


@pytest.fixture
def cli():
    """Runs the command in this process, from one line or from its words."""

    def run(*arguments):
        result = CliRunner().invoke(main, words(arguments), catch_exceptions=False)
        return Reply(result.exit_code, result.stdout, result.stderr)

    return run


@pytest.fixture
def command():
    """Runs the command in a process of its own."""

    def run(*arguments, **environment):
        line = [sys.executable, "-m", "optimiser", *words(arguments)]
        done = subprocess.run(line, capture_output=True, text=True, env={**os.environ, **environment}, timeout=600)
        return Reply(done.returncode, done.stdout, done.stderr)

    return run


@pytest.fixture
def study_file(tmp_path):
    """Writes a mapping as a study file, and returns its name."""

    def write(content, name="study.toml"):
        (tmp_path / name).write_text(tomli_w.dumps(content), encoding="utf-8")
        return name

    return write
