"""The columns of a DataFrame, of any library, as NumPy arrays. pandas is never imported."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def columns_of(table: Any) -> list[tuple[str, Any]]:
    """Of a DataFrame or a mapping. An index with a name is a column too."""
    if any(getattr(getattr(table, "index", None), "names", ())):
        table = table.reset_index(allow_duplicates=True)
    pairs = table.items() if hasattr(table, "items") else ((name, table[name]) for name in table.columns)
    return [(str(name), values) for name, values in pairs]


def array_of(values: Any) -> NDArray[Any]:
    """With dates as text, and None for what its own library calls missing."""
    is_missing = np.asarray(values.isna()) if hasattr(values, "isna") else None
    if is_missing is not None and is_missing.any() and getattr(values.dtype, "kind", "") in "iub":
        values = values.astype(object)  # NumPy would make floats of them, and 1 and 1.0 then differ
    array: NDArray[Any] = np.array(values, object) if isinstance(values, list | tuple) else np.asanyarray(values)
    if array.dtype.kind == "M":
        is_missing, array = np.isnat(array), np.datetime_as_string(array, "s")
    elif array.dtype.kind == "m":
        array = array.astype("m8[us]")  # `tolist` would give nanoseconds as bare integers
    if is_missing is not None and is_missing.any():
        array = array.astype(object)
        array[is_missing] = None
    return array
