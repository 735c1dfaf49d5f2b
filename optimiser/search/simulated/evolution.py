"""CMA-ES, for a simulated cost in many parameters. The effort doubles whenever the noise hides further progress."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from cmaes import CMA

from optimiser.core.contract.space import Floats
from optimiser.search.axes import LIMIT_SHARE, Axis, moved
from optimiser.search.cache import Point
from optimiser.search.simulated.race import FIRST_CYCLES, LINE_NODES, Contender, Race, cost_of

FIRST_SPREAD, NEIGHBOURS_SPREAD = 0.2, 0.03
MARGIN = 0.03
"""Draws may fall so far past an end of a range, which lets the optimum lie on it."""
PATIENCE = 12
"""The generations over which progress is judged."""
LAST_SHARE = 1 / 12
"""Of the cycles that give one cost to the full precision. Common random numbers make differences that much surer."""
COSTS_PER_AXIS = 0.75
"""One effort is kept up for at most so many full costs' worth of cycles, for each parameter."""


def evolve(race: Race, start: Point, spread: float, seed: int, cycles_needed: Callable[[Floats], int]) -> Point:
    """`spread` is the first standard deviation of the draws, as a share of each range."""
    cache, axes = race.cache, race.axes
    centre = np.array(list(map(_place, axes, start.at)))
    if math.isfinite(start.cost):
        spread = _feasible_spread(race, centre, spread, np.random.default_rng(seed))
    strategy = CMA(
        centre,
        spread,
        np.add([axis.sampled_range() for axis in axes], [-MARGIN, MARGIN]),
        n_max_resampling=4,
        seed=int(np.random.SeedSequence(seed).generate_state(1)[0]),
        population_size=2 * (4 + int(3 * math.log(len(axes)))),
    )
    centres, race.full = [start.at], cycles_needed(start.at)
    race.spend(1 / 256)
    while True:
        _run_until_level(race, strategy)
        centres.append(_row(axes, strategy.mean))
        race.full = cycles_needed(cache.best.at)
        if cache.cycles >= LAST_SHARE * race.full or strategy.should_stop():
            break
        cache.cycles *= 2
    best = _best_whole_numbers(race, min([cache.best, *race.evaluated(centres)], key=cost_of))
    finalists = [best, cache.point(centres[-1])]
    return race.final([Contender(point, np.empty(0)) for point in finalists], fit=False)


def _feasible_spread(race: Race, centre: Floats, spread: float, rng: np.random.Generator) -> float:
    """Narrows the draws until most have a finite cost, since the strategy learns nothing from the others."""
    while spread > 1e-6:
        draws = np.clip(centre + spread * rng.normal(size=(9, len(centre))), 0, 1)
        if math.isfinite(np.median([point.cost for point in race.evaluated(_row(race.axes, at) for at in draws)])):
            break
        spread /= 3
    return spread


def _run_until_level(race: Race, strategy: CMA) -> None:
    medians: list[float] = []
    affordable = COSTS_PER_AXIS * len(race.axes) * race.full / (race.cache.cycles * strategy.population_size)
    most = (
        20 * len(race.axes) if race.cache.cycles == FIRST_CYCLES else np.clip(affordable, PATIENCE, 20 * len(race.axes))
    )
    while not strategy.should_stop() and len(medians) < most:
        draws = [strategy.ask() for _ in range(strategy.population_size)]
        points = race.evaluated(_row(race.axes, draw) for draw in draws)
        strategy.tell([(draw, min(point.cost, 1e300)) for draw, point in zip(draws, points, strict=True)])
        best = min(points, key=cost_of)
        medians.append(float(np.median([point.cost for point in points])))
        if not math.isfinite(medians[-1]):
            continue
        gain = np.median(medians[-2 * PATIENCE : -PATIENCE] or [math.inf]) - np.median(medians[-PATIENCE:])
        if medians[-1] - best.cost <= race.noise(best) / 8 or (
            len(medians) >= 2 * PATIENCE and gain < race.noise(best) / 4
        ):
            return


def _best_whole_numbers(race: Race, best: Point) -> Point:
    """The strategy's spread soon falls below one step of these, so each is tried in turn."""
    for index, axis in enumerate(race.axes):
        if axis.whole:
            near = np.clip(best.at[index] + np.array([-1, 1]), axis.low, axis.high)
            values = axis.nodes(LINE_NODES, hints=False) if axis.size <= LINE_NODES or not axis.ordered else near
            best = min([best, *race.evaluated(moved(best.at, index, value) for value in values)], key=cost_of)
    return best


def _place(axis: Axis, value: float) -> float:
    if axis.low <= value <= axis.high:
        return axis.to_unit(value) if axis.size > 1 else 0.5
    return 1 + LIMIT_SHARE / 2 if value > axis.high else -LIMIT_SHARE / 2


def _row(axes: Sequence[Axis], draw: Floats) -> Floats:
    return np.array(list(map(Axis.from_sampled, axes, draw.tolist())))
