"""The shape of the source that docs/architecture.md promises."""

from pathlib import Path

import optimiser

MAX_MODULES = 18


def test_no_folder_holds_too_many_modules():
    folders = [path.parent for path in Path(optimiser.__file__).parent.rglob("__init__.py")]
    sizes = {folder.name: len(list(folder.glob("*.py"))) for folder in folders if folder.name != "commands"}
    assert {name: size for name, size in sizes.items() if size > MAX_MODULES} == {}
