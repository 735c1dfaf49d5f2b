"""Whether a search was stopped by the end of a range."""

from collections.abc import Sequence

from optimiser.search.axes import EDGE, Axis
from optimiser.search.ledger import Ledger, Point


def edges(ledger: Ledger, axes: Sequence[Axis], best: Point, margin: float = 0.0) -> list[int]:
    """The axes on which the point lies at an end that could be widened, and moves the cost by more than `margin`."""
    found = []
    for index, axis in enumerate(axes):
        value = best.at[index]
        if not axis.soft_edges or not axis.low <= value <= axis.high or value in axis.limits:
            continue
        unit = axis.to_unit(value)
        if any(abs(unit - axis.to_unit(edge)) <= EDGE for edge in axis.soft_edges):
            other_end = best.at.copy()
            other_end[index] = axis.low if unit > 0.5 else axis.high
            if abs(ledger.point(other_end).cost - best.cost) > margin * abs(best.cost):
                found.append(index)
    return found
