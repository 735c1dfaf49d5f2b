"""Where the store is."""

import os
from typing import TypeAlias

StoreLocation: TypeAlias = str | os.PathLike[str] | None
"""A path or a database URL. None means $OPTIMISER_STORE, or else optimiser.db in the working directory."""


def locate(store: StoreLocation) -> str:
    return os.fspath(store or os.environ.get("OPTIMISER_STORE") or "optimiser.db")
