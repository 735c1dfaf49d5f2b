"""Prices times amounts."""

import numpy as np
from numpy.typing import ArrayLike

from optimiser import Floats


def paid(price: float | None, amount: ArrayLike) -> Floats:
    """What is free stays free even in an infinite amount."""
    return price * np.asarray(amount, float) if price else np.zeros(np.shape(amount))
