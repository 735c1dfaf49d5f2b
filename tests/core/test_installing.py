"""The main job runs outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
ALONE = ["--no-deps", "--no-build-isolation", "--no-index"]


def run(*line, **options):
    done = subprocess.run([str(word) for word in line], capture_output=True, text=True, errors="replace", **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    for name in ("optimiser", "policies"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    return copy


def wheel_of(source):
    run(*PIP, "wheel", *ALONE, "--wheel-dir", "wheels", source)
    return next(Path("wheels").iterdir())


def git_url_of(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "A copy"]):
        run(*git, *step)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel_of, git_url_of])
def test_an_installed_copy_solves_stores_reports_and_reviews(package, source, tmp_path):
    run(*PIP, "install", *ALONE, "--target", "site", package(source))
    shutil.rmtree(source)
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    where = "import optimiser as a, optimiser_policies as b; print(a.__file__, b.__file__)"
    assert run(sys.executable, "-c", where, env=environment).count(str(tmp_path / "site")) == 2
    (script,) = Path("site/bin").glob("optimiser*")
    command = [script] if script.suffix == ".exe" else [sys.executable, script]
    run(*command, "init", "age", env=environment)
    (study,) = json.loads(run(*command, "run", "age.toml", "--json", env=environment))["studies"]
    assert study["params"]["s"] == pytest.approx(493.046957)
    run(*command, "report", "age", "--out", "report.html", env=environment)
    assert "493" in Path("report.html").read_text(encoding="utf-8")
    run(*command, "review", ROOT / "studies/plant.toml", "--out", "review.html", env=environment)
    assert "The changes worth making" in Path("review.html").read_text(encoding="utf-8")
