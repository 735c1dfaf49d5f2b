"""The largest table that is read."""

from optimiser.core.files import MEGABYTE
from optimiser.core.messages.errors import InputError

MAX_BYTES = 256 * MEGABYTE
MAX_UNPACKED_BYTES = 1024 * MEGABYTE
MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 50_000_000


def check_size(rows: int, columns: int) -> None:
    sizes = (rows, MAX_ROWS, "lines"), (columns, MAX_COLUMNS, "columns"), (rows * columns, MAX_CELLS, "cells")
    for size, limit, what in sizes:
        if size > limit:
            raise InputError(f"the table has {size:,} {what}, and the limit is {limit:,}; save only the part needed")
