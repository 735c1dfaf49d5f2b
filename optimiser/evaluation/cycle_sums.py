"""What is kept of simulated cycles: a few sums, from which the cost and its standard error follow."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from optimiser.core.contract.policy import Cycle
from optimiser.core.contract.space import Floats
from optimiser.core.measures import RATIOS
from optimiser.evaluation.calls import UNNAMED, named_amounts


@dataclass(frozen=True)
class CycleSums:
    cycles: int
    length: float
    """The sum over the cycles, as are `parts` and `measures`."""
    parts: Mapping[str, float]
    measures: Mapping[str, float]
    squares: tuple[float, float, float]
    """With r = cost - rate * length in each cycle: the sums of r * r, r * length and length * length."""
    rare_events: Mapping[str, float]
    """How often each kind of costly event was seen."""
    endless: Mapping[str, float] | None = None
    """If a cycle never ended, the parts of the cost per unit of time from then on."""
    watched: Mapping[str, "CycleSums"] = field(default_factory=dict)
    """For each measure whose standard error is wanted, these sums with that measure in place of the cost."""

    @classmethod
    def of(cls, cycle: Cycle, n: int, max_event_cost: float, watched: Sequence[str] = ()) -> "CycleSums":
        """`max_event_cost` is the dearest price, by which a costly event is known if the policy names none."""
        lengths = _column(1.0 if cycle.length is None else cycle.length, n, "length")
        parts = {key: _column(amount, n, "cost") for key, amount in named_amounts(cycle.cost).items()}
        measures = {key: float(_column(values, n, key).sum()) for key, values in cycle.measures.items()}
        length, sums = float(lengths.sum()), {key: float(amounts.sum()) for key, amounts in parts.items()}
        if lengths.min() < 0:
            raise ValueError("a cycle has a negative length")
        if length == math.inf and cycle.endless is not None:
            limit = {key: float(np.mean(amount)) for key, amount in named_amounts(cycle.endless).items()}
            return cls(n, length, sums, measures, (0, 0, 0), {}, limit)
        if length == math.inf:
            raise ValueError("a cycle never ends; give its cost per unit of time as Cycle(endless=...)")
        costs = sum(parts.values(), np.zeros(n))
        if "failures" in measures:
            rare_events = {"failures": _events_seen(_column(cycle.measures["failures"], n, "failures"))}
        elif UNNAMED in parts:
            rare_events = {"costly events": float(np.count_nonzero(costs >= max_event_cost / 2))}
        else:
            rare_events = {f"{key} costs": float(np.count_nonzero(amounts)) for key, amounts in parts.items()}
        rest = costs - _ratio(sum(sums.values()), length) * lengths
        # Plain sums, since a threaded dot product would depend on the number of threads.
        squares = float((rest * rest).sum()), float((rest * lengths).sum()), float((lengths * lengths).sum())
        ratios = {name: cls.of(ratio, n, 0) for name in watched if (ratio := _as_ratio(cycle, name))}
        return cls(n, length, sums, measures, squares, rare_events, None, ratios)

    def __add__(self, other: "CycleSums") -> "CycleSums":
        length, parts = self.length + other.length, _added(self.parts, other.parts)
        rate = _ratio(sum(parts.values()), length)
        (a, b, c), (d, e, f) = self._squares_about(rate), other._squares_about(rate)
        measures, rare_events = _added(self.measures, other.measures), _added(self.rare_events, other.rare_events)
        endless = other.endless if self.endless is None else self.endless
        watched = {name: sums + other.watched[name] for name, sums in self.watched.items() if name in other.watched}
        return CycleSums(
            self.cycles + other.cycles, length, parts, measures, (a + d, b + e, c + f), rare_events, endless, watched
        )

    @property
    def breakdown(self) -> Mapping[str, float]:
        if self.endless is not None:
            return self.endless
        return {key: _ratio(part, self.length) for key, part in self.parts.items()}

    @property
    def means(self) -> Mapping[str, float]:
        """The measures of an average cycle."""
        return {key: total / self.cycles for key, total in self.measures.items()}

    @property
    def errors(self) -> Mapping[str, float]:
        return {name: sums.stderr for name, sums in self.watched.items()}

    @property
    def cost(self) -> float:
        return sum(self.breakdown.values(), 0.0)

    @property
    def stderr(self) -> float:
        """By the delta method, for a ratio of means."""
        if self.endless is not None or not math.isfinite(self.cost) or not self.length or self.cycles < 2:
            return 0.0
        return math.sqrt(max(self.squares[0], 0) * self.cycles / (self.cycles - 1)) / self.length

    def _squares_about(self, rate: float) -> tuple[float, float, float]:
        shift, (rr, rl, ll) = self.cost - rate, self.squares
        return rr + shift * (2 * rl + shift * ll), rl + shift * ll, ll


def _events_seen(counts: Floats) -> float:
    """Where every cycle gives its chance of the event, many small chances tell as much as Kish's effective count."""
    total = float(counts.sum())
    return max(total, _ratio(total * total, float((counts * counts).sum()))) if counts.all() else total


def _as_ratio(cycle: Cycle, name: str) -> Cycle | None:
    """A cycle whose cost has the standard error of that measure."""
    if name in cycle.measures:
        return Cycle(cycle.measures[name])
    if RATIOS.get(name) in cycle.measures and "cycle_length" in cycle.measures:
        return Cycle(cycle.measures[RATIOS[name]], cycle.measures["cycle_length"])
    return None


def _column(values: object, n: int, name: str) -> Floats:
    column = np.asarray(values, float)
    if column.shape not in ((), (1,), (n,)):
        raise ValueError(f"{name} has the shape {column.shape}; give one number for each of the {n} cycles")
    return column if column.shape == (n,) else np.broadcast_to(column, n)


def _ratio(amount: float, length: float) -> float:
    return amount / length if length else amount * math.inf if amount else 0.0


def _added(first: Mapping[str, float], second: Mapping[str, float]) -> dict[str, float]:
    return {key: first.get(key, 0.0) + second.get(key, 0.0) for key in {**first, **second}}
