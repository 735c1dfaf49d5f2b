"""Calls a policy's `simulate` in seeded batches, until the cost is as precise as was asked."""

import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from optimiser.core.contract.policy import Cycle, Policy
from optimiser.core.contract.space import Floats, Space, Value, decode
from optimiser.core.contract.vectors import with_arrays
from optimiser.core.messages.errors import PolicyError
from optimiser.core.messages.progress import counting, pulse
from optimiser.core.messages.text import assignments, percent, rounded
from optimiser.core.results import Evaluation
from optimiser.core.terms import NO_TERMS, Terms
from optimiser.evaluation.calls import blaming, named_amounts
from optimiser.evaluation.cycle_sums import CycleSums
from optimiser.evaluation.durations import with_durations
from optimiser.evaluation.priced import all_measures, evaluation
from optimiser.evaluation.threads import in_threads

BATCH = 2**14
PILOT_CYCLES = 2**13
CURVE_CYCLES = 2**14
MAX_CYCLES = 2**24
"""At the default precision or a coarser one. A finer one raises it with its square."""
ENOUGH_RARE_EVENTS = 30


@dataclass(frozen=True)
class Batch:
    point: int
    params: Mapping[str, Value]
    purpose: str
    index: int
    cycles: int


class SimulatedObjective:
    """A policy's `simulate`, as a cost over rows of numbers.

    A batch's random numbers derive from the seed, a purpose and the batch's index alone. So all points share them,
    the search's differ from the score's, and the number of threads changes nothing.
    """

    def __init__(
        self,
        name: str,
        policy: Policy,
        free: Space,
        pinned: Mapping[str, Value],
        seed: int,
        precision: float,
        terms: Terms = NO_TERMS,
    ) -> None:
        self.name, self.policy, self.space, self.pinned = name, policy, free, pinned
        self.seed, self.precision = seed, precision
        self.terms, self._cycles = terms, with_durations(policy, terms)
        self.takes_arrays = [False] * len(free)
        self.most_cycles = int(MAX_CYCLES * max(1, (0.001 / precision) ** 2))
        prices = [price for _, price in getattr(policy, "costs", None) or () if isinstance(price, int | float)]
        self._max_event_cost = float(
            max(prices, default=0) + terms.downtime_price * max((terms.durations or {}).values(), default=0)
        )

    def __call__(self, points: Floats, cycles: int = CURVE_CYCLES) -> Floats:
        """The cost of each row, on common random numbers. A failure too rare to show in `cycles` is charged for."""
        return self.measured(points, (), cycles)[:, 0]

    def measured(self, points: Floats, measures: Sequence[str] = (), cycles: int = CURVE_CYCLES) -> Floats:
        """For each row, that cost and then these measures."""
        totals = self._sums([{**decode(self.space, row), **self.pinned} for row in points], "search", cycles)
        known = [all_measures(self.name, self.policy, self.terms, sums.means) if measures else {} for sums in totals]
        return np.array(
            [[sums.cost + self._unseen(sums), *map(row.get, measures)] for sums, row in zip(totals, known, strict=True)]
        )

    def measure_errors(self, point: Floats, cycles: int) -> Mapping[str, float]:
        """The standard errors of the constrained measures at this row, after so many cycles."""
        return self._sums([{**decode(self.space, point), **self.pinned}], "pilot", cycles)[0].errors

    def cycles_needed(self, point: Floats) -> int:
        """About how many cycles give the cost at this row to the precision asked, as far as a search can afford."""
        (sums,) = self._sums([{**decode(self.space, point), **self.pinned}], "pilot", PILOT_CYCLES)
        return min(self._needed(sums), self.most_cycles // 8)

    def evaluate(
        self,
        params: Mapping[str, Value],
        cycles: int | None = None,
        progress: Callable[[int, float], None] | None = None,
    ) -> Evaluation:
        """Scored on draws that no search has seen: `cycles` of them, or as many as the precision takes."""
        wanted = cycles or BATCH
        sums = None
        while sums is None or sums.cycles < wanted:
            done = sums.cycles if sums else 0
            with counting("cycles", wanted, done) as advance:
                for _, part in in_threads(self._run, _batches([params], "score", done, wanted)):
                    sums = part if sums is None else sums + part
                    if progress:
                        progress(sums.cycles, sums.cost)
                    advance(sums.cycles)
            assert sums
            if cycles is None and self._needed(sums) > sums.cycles:
                wanted = BATCH * math.ceil(min(1.02 * self._needed(sums), 8 * wanted, self.most_cycles) / BATCH)
        figures = params, sums.cost, sums.means, sums.breakdown, sums.errors
        floor = self.policy.least_error * abs(sums.cost) if math.isfinite(sums.cost) else 0.0
        stderr = max(math.hypot(sums.stderr, self._unseen(sums)), floor)
        cautions = tuple(self._cautions(sums, cycles is not None))
        return evaluation(
            self.name, self.policy, self.terms, *figures, stderr=stderr, cycles=sums.cycles, cautions=cautions
        )

    def _sums(self, points: Sequence[Mapping[str, Value]], purpose: str, cycles: int) -> list[CycleSums]:
        totals: dict[int, CycleSums] = {}
        for point, part in in_threads(self._run, _batches(points, purpose, 0, cycles)):
            totals[point] = totals[point] + part if point in totals else part
            pulse()
        return list(totals.values())

    def _run(self, batch: Batch) -> tuple[int, CycleSums]:
        stream = np.random.SeedSequence(self.seed, spawn_key=(zlib.crc32(batch.purpose.encode()), batch.index))
        where = f"at {assignments(batch.params, 10)}"
        with blaming(self.name, where):
            rng = np.random.default_rng(stream)
            cycle = self._cycles.simulate(rng, batch.cycles, **with_arrays(batch.params))
            if not isinstance(cycle, Cycle):
                raise TypeError(f"simulate() should return a Cycle, not {type(cycle).__name__}")
            if batch.cycles > 1 and _is_one_cycle(cycle) and rng.random() != np.random.default_rng(stream).random():
                raise ValueError("simulate() draws from rng, but returns one cycle and not n; give each draw size=n")
            sums = CycleSums.of(
                cycle, batch.cycles, self._max_event_cost, [each.measure for each in self.terms.constraints]
            )
        for key, value in {"the cost": sums.cost, "the length": sums.length, **sums.measures}.items():
            if not value > -math.inf:
                raise PolicyError(f"policy {self.name} returned {value} for {key} {where}".replace(" nan ", " NaN "))
        return batch.point, sums

    def _unseen(self, sums: CycleSums) -> float:
        """What one more of the dearest event would add to the cost. It fades as rare_events are seen."""
        if not sums.rare_events or not 0 < sums.length < math.inf:
            return 0.0
        seen = min(sums.rare_events.values())
        return self._max_event_cost * math.exp(-seen / 5) / sums.length if seen < 2 * ENOUGH_RARE_EVENTS else 0.0

    def _needed(self, sums: CycleSums) -> int:
        allowed = self.precision * abs(sums.cost)
        if not 0 < allowed < math.inf:
            return self.most_cycles if self._unseen(sums) else sums.cycles
        # An event not seen in n cycles may well have a chance of 3 / n, so that doubt fades faster than the noise.
        growth = min(sums.stderr / allowed, 1e9) ** 2 + 3 * self._unseen(sums) / allowed
        return math.ceil(min(sums.cycles * growth, self.most_cycles))

    def _cautions(self, sums: CycleSums, chosen: bool) -> Iterator[str]:
        allowed = self.precision * abs(sums.cost)
        kind, seen = min(sums.rare_events.items(), key=lambda item: item[1], default=("", math.inf))
        at_risk = 3 * self._max_event_cost / sums.length if sums.length else 0.0
        if seen < ENOUGH_RARE_EVENTS and at_risk > allowed:
            yield (
                f"the estimate is unreliable: {sums.cycles:,} cycles held only {seen:.0f} {kind}, "
                f"and three more could add {rounded(at_risk, 2)} to the cost; simulate more cycles"
            )
        elif not chosen and sums.stderr > allowed > 0:
            yield (
                f"after the most cycles allowed, {sums.cycles:,}, the standard error is still "
                f"{percent(sums.stderr / abs(sums.cost))} of the cost"
            )


def _is_one_cycle(cycle: Cycle) -> bool:
    return all(np.size(amount) == 1 for amount in (*named_amounts(cycle.cost).values(), *cycle.measures.values()))


def _batches(points: Sequence[Mapping[str, Value]], purpose: str, start: int, stop: int) -> Iterator[Batch]:
    for point, params in enumerate(points):
        for first in range(start, stop, BATCH):
            yield Batch(point, params, purpose, first // BATCH, min(BATCH, stop - first))
