"""A table that is already in memory: a DataFrame, or a mapping of arrays. pandas is never imported."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from optimiser.core.frames import array_of, columns_of
from optimiser.core.messages.errors import InputError
from optimiser.sheets.cells import Texts
from optimiser.sheets.limits import check_size
from optimiser.sheets.sheet import Sheet

MISSING = ("nan", "NaT", "<NA>", "None")


@dataclass(frozen=True, eq=False)
class Frame:
    """Its rows are called lines, and are counted from 1."""

    table: Any

    def __str__(self) -> str:
        return "the table in memory"

    def sheet(self) -> Sheet:
        named = [(" ".join(name.split()), _texts(name, values)) for name, values in columns_of(self.table)]
        if not named:
            raise InputError("it has no columns; give a DataFrame, or a mapping from names to arrays")
        names, columns = zip(*named, strict=True)
        for name, cells in named:
            if len(cells) != len(columns[0]):
                raise InputError(
                    f"{name!r} has {len(cells)} values and {names[0]!r} has {len(columns[0])}; give each as many"
                )
        check_size(len(columns[0]), len(columns))
        digest = hashlib.sha256()
        for name, cells in named:
            digest.update("\0".join([name, *cells.tolist(), ""]).encode())
        return Sheet(names, columns, np.arange(1, len(columns[0]) + 1), {}, digest.hexdigest(), (), ",", ".")


TableSource: TypeAlias = Path | Frame
"""As text, it is what a message calls the table."""


def table_source(data: object, name: str = "data", folder: Path = Path()) -> TableSource:
    """From what a caller gave as the argument or key `name`. A path is relative to `folder`."""
    if isinstance(data, str | os.PathLike):
        return folder / data
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        return Frame(data)
    raise InputError(
        f"{name} is a {type(data).__name__}; it should be a file's path, in quotes "
        "(or in Python a DataFrame, or a mapping from names to arrays)"
    )


def table_sources(data: object, name: str = "data", folder: Path = Path()) -> list[TableSource]:
    """The same, where a list of several tables is allowed too."""
    if isinstance(data, list | tuple) and data and not any(isinstance(item, int | float | list) for item in data):
        return [table_source(item, name, folder) for item in data]
    return [table_source(data, name, folder)]


def _texts(name: str, values: Any) -> Texts:
    array = np.asarray(array_of(values))
    if array.ndim != 1:
        raise InputError(f"{name!r} is not a column; give it a list or an array, with one value for each row")
    if array.dtype.kind == "m" or (array.dtype == object and any(isinstance(item, timedelta) for item in array[:99])):
        raise InputError(f"{name!r} holds spans of time; divide them by your unit, such as a day, to give numbers")
    cells = np.strings.strip(array.astype(np.dtypes.StringDType()))
    for word in MISSING:
        cells[cells == word] = ""
    return cells
