"""Lets a package export names without importing their modules until they are used."""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module


def export(package: str, names_by_module: Mapping[str, Sequence[str]]) -> None:
    modules = {name: module for module, names in names_by_module.items() for name in names}

    def find(name: str) -> object:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{modules[name]}"), name)

    vars(sys.modules[package]).update(__all__=sorted(modules), __getattr__=find, __dir__=lambda: sorted(modules))
