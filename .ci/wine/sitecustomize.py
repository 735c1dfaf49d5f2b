"""Makes Wine's clock tick as that of Windows does, 64 times a second.

Before Python 3.13, Dask calibrates its timer on Windows by waiting for five equal readings of the clock in a row.
Wine's clock is too fine ever to give them, so a cluster would never start.
"""

import time

TICKS_A_SECOND = 64
_fine_time = time.time


class CoarseClock:
    """Not a function, which a class that keeps `time.time` as an attribute would call as a method."""

    def __call__(self) -> float:
        return int(_fine_time() * TICKS_A_SECOND) / TICKS_A_SECOND


time.time = CoarseClock()
