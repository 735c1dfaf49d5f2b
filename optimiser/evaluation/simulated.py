"""Calls a policy's `simulate` in seeded batches, until the cost is as precise as was asked."""

import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from optimiser.errors import PolicyError
from optimiser.evaluation.calls import UNNAMED, blaming, length_cautions, named_amounts
from optimiser.evaluation.tally import Tally
from optimiser.evaluation.threads import in_threads
from optimiser.policy import Cycle, Policy
from optimiser.results import Evaluation
from optimiser.space import Floats, Space, Value, decode
from optimiser.text import assignments, percent, rounded

BATCH = 2**14
PILOT_CYCLES = 2**13
CURVE_CYCLES = 2**14
MOST_CYCLES = 2**24
"""At the default precision or a coarser one. A finer one raises it with its square."""
ENOUGH_MISHAPS = 30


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
        self, name: str, policy: Policy, free: Space, pinned: Mapping[str, Value], seed: int, precision: float
    ) -> None:
        self.name, self.policy, self.space, self.pinned = name, policy, free, pinned
        self.seed, self.precision = seed, precision
        self.takes_arrays = [False] * len(free)
        self.most_cycles = int(MOST_CYCLES * max(1, (0.001 / precision) ** 2))
        prices = [price for _, price in getattr(policy, "costs", None) or () if isinstance(price, int | float)]
        self._stake = float(max(prices, default=0))

    def __call__(self, points: Floats, cycles: int = CURVE_CYCLES) -> Floats:
        """The cost of each row, on common random numbers. A mishap too rare to show in `cycles` is charged for."""
        tallies = self._tallies([{**decode(self.space, row), **self.pinned} for row in points], "search", cycles)
        return np.array([tally.cost + self._unseen(tally) for tally in tallies])

    def cycles_needed(self, point: Floats) -> int:
        """About how many cycles give the cost at this row to the precision asked, as far as a search can afford."""
        (tally,) = self._tallies([{**decode(self.space, point), **self.pinned}], "pilot", PILOT_CYCLES)
        return min(self._needed(tally), self.most_cycles // 8)

    def evaluate(
        self,
        params: Mapping[str, Value],
        cycles: int | None = None,
        progress: Callable[[int, float], None] | None = None,
    ) -> Evaluation:
        """Scored on draws that no search has seen: `cycles` of them, or as many as the precision takes."""
        wanted = cycles or BATCH
        tally = None
        while tally is None or tally.cycles < wanted:
            done = tally.cycles if tally else 0
            for _, part in in_threads(self._run, _batches([params], "score", done, wanted)):
                tally = part if tally is None else tally + part
                if progress:
                    progress(tally.cycles, tally.cost)
            assert tally
            if cycles is None and self._needed(tally) > tally.cycles:
                wanted = BATCH * math.ceil(min(1.02 * self._needed(tally), 8 * wanted, self.most_cycles) / BATCH)
        with blaming(self.name, f"at {assignments(params, 10)}"):
            advice, criterion = str(self.policy.advice(params)), self.policy.criterion()
        return Evaluation(
            policy=self.name,
            params=dict(params),
            cost=tally.cost,
            stderr=math.hypot(tally.stderr, self._unseen(tally)),
            criterion=criterion,
            measures={key: total / tally.cycles for key, total in tally.measures.items()},
            breakdown={key: part for key, part in tally.breakdown.items() if key != UNNAMED},
            advice=advice,
            cycles=tally.cycles,
            cautions=(*self._cautions(tally, chosen=cycles is not None), *length_cautions(tally.measures, criterion)),
        )

    def _tallies(self, points: Sequence[Mapping[str, Value]], purpose: str, cycles: int) -> list[Tally]:
        tallies: dict[int, Tally] = {}
        for point, part in in_threads(self._run, _batches(points, purpose, 0, cycles)):
            tallies[point] = tallies[point] + part if point in tallies else part
        return list(tallies.values())

    def _run(self, batch: Batch) -> tuple[int, Tally]:
        stream = np.random.SeedSequence(self.seed, spawn_key=(zlib.crc32(batch.purpose.encode()), batch.index))
        where = f"at {assignments(batch.params, 10)}"
        with blaming(self.name, where):
            rng = np.random.default_rng(stream)
            cycle = self.policy.simulate(rng, batch.cycles, **batch.params)  # type: ignore[attr-defined]
            if not isinstance(cycle, Cycle):
                raise TypeError(f"simulate() should return a Cycle, not {type(cycle).__name__}")
            if batch.cycles > 1 and _is_one_cycle(cycle) and rng.random() != np.random.default_rng(stream).random():
                raise ValueError("simulate() draws from rng, but returns one cycle and not n; give each draw size=n")
            tally = Tally.of(cycle, batch.cycles, self._stake)
        for key, value in {"the cost": tally.cost, "the length": tally.length, **tally.measures}.items():
            if not value > -math.inf:
                raise PolicyError(f"policy {self.name} returned {value} for {key} {where}".replace(" nan ", " NaN "))
        return batch.point, tally

    def _unseen(self, tally: Tally) -> float:
        """What one more of the dearest event would add to the cost. It fades as mishaps are seen."""
        if not tally.mishaps or not 0 < tally.length < math.inf:
            return 0.0
        seen = min(tally.mishaps.values())
        return self._stake * math.exp(-seen / 5) / tally.length if seen < 2 * ENOUGH_MISHAPS else 0.0

    def _needed(self, tally: Tally) -> int:
        allowed = self.precision * abs(tally.cost)
        if not 0 < allowed < math.inf:
            return self.most_cycles if self._unseen(tally) else tally.cycles
        # An event not seen in n cycles may well have a chance of 3 / n, so that doubt fades faster than the noise.
        growth = min(tally.stderr / allowed, 1e9) ** 2 + 3 * self._unseen(tally) / allowed
        return math.ceil(min(tally.cycles * growth, self.most_cycles))

    def _cautions(self, tally: Tally, chosen: bool) -> Iterator[str]:
        allowed = self.precision * abs(tally.cost)
        kind, seen = min(tally.mishaps.items(), key=lambda item: item[1], default=("", math.inf))
        at_stake = 3 * self._stake / tally.length if tally.length else 0.0
        if seen < ENOUGH_MISHAPS and at_stake > allowed:
            yield (
                f"the estimate is unreliable: {tally.cycles:,} cycles held only {seen:.0f} {kind}, "
                f"and three more could add {rounded(at_stake, 2)} to the cost; simulate more cycles"
            )
        elif not chosen and tally.stderr > allowed > 0:
            yield (
                f"after the most cycles allowed, {tally.cycles:,}, the standard error is still "
                f"{percent(tally.stderr / abs(tally.cost))} of the cost"
            )


def _is_one_cycle(cycle: Cycle) -> bool:
    return all(np.size(amount) == 1 for amount in (*named_amounts(cycle.cost).values(), *cycle.measures.values()))


def _batches(points: Sequence[Mapping[str, Value]], purpose: str, start: int, stop: int) -> Iterator[Batch]:
    for point, params in enumerate(points):
        for first in range(start, stop, BATCH):
            yield Batch(point, params, purpose, first // BATCH, min(BATCH, stop - first))
