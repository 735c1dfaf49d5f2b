"""How much dearer one result is than another, and whether that is more than noise."""

import math
from typing import NamedTuple

from optimiser.core.results import Evaluation

STANDARD_ERRORS = 3
ROUNDING = 1e-9
"""Exact costs closer than this share differ by their arithmetic alone."""


class Gap(NamedTuple):
    excess: float
    """The one cost over the other, less 1."""
    distinct: bool
    """Whether they differ by more than three joint standard errors."""


def gap(result: Evaluation, cheapest: Evaluation) -> Gap:
    if result.cost <= cheapest.cost:
        return Gap(0.0, False)
    more = result.cost - cheapest.cost
    noise = STANDARD_ERRORS * math.hypot(result.stderr, cheapest.stderr)
    excess = more / abs(cheapest.cost) if cheapest.cost else math.inf
    return Gap(excess, more == math.inf or more > max(noise, ROUNDING * abs(cheapest.cost)))
