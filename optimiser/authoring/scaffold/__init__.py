"""Writes a new plug-in that installs and passes its checks as it stands."""

import keyword
import os
import re
from importlib.metadata import version
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from string import Template

from optimiser.core.messages.errors import InputError
from optimiser.output.guard import write_output
from optimiser.problems import registry

LONGEST_NAME = 50
FILES = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "policy.py": "$module.py",
    "study.toml": "study.toml",
    "test.py": "test_$module.py",
}
"""Each template, less its suffix .in, and the file that it becomes."""
IMPORTED = ("Any", "Costs", "Cycle", "Floats", "Lifetime", "Mapping", "NonNegative", "Policy", "Real", "Space", "Table")


def new_plugin(name: str, folder: str | os.PathLike[str] | None = None) -> Path:
    """Write a distribution with one policy, `name`, into a new or empty `folder`, by default NAME, and return that."""
    words = _words(name)
    texts = {
        Template(target).substitute(words): Template(
            (files(__name__) / "templates" / f"{template}.in").read_text(encoding="utf-8")
        ).substitute(words)
        for template, target in FILES.items()
    }
    path = Path(name if folder is None else folder)
    try:
        # Hidden entries, such as .git and .venv, are no obstacle.
        if path.exists() and (not path.is_dir() or any(not entry.name.startswith(".") for entry in path.iterdir())):
            raise InputError(f"{path} exists and is not an empty folder; name a new one with --dir")
        path.mkdir(parents=True, exist_ok=True)
        for target, text in texts.items():
            write_output(path / target, text)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}; name another folder with --dir") from None
    return path


def _words(name: str) -> dict[str, str]:
    if not re.fullmatch(r"[a-z][a-z0-9]*([-_][a-z0-9]+)*", name) or len(name) > LONGEST_NAME:
        raise InputError(
            f"{name!r} cannot name a policy; use up to {LONGEST_NAME} small letters, digits and hyphens, starting "
            "with a letter, as in my-rule (the folder goes in --dir)"
        )
    parts = re.split("[-_]", name)
    module, kind = "_".join(["optimiser", *parts]), "".join(map(str.capitalize, parts))
    if name == "all" or name in registry.installed() or find_spec(module):
        raise InputError(f"the name {name} is taken; choose another (`optimiser policies` lists those installed)")
    return {
        "name": name,
        "module": module,
        "kind": f"{kind}Rule" if kind in IMPORTED or keyword.iskeyword(kind) else kind,
        "version": version("maintenance-optimiser").partition("+")[0],
    }
