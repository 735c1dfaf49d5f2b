"""The driver for simulated costs: which stages a search goes through, and at what effort."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.search import grid
from optimiser.search.axes import MANY_AXES, Axis, axes_of, into_ranges, starting_points
from optimiser.search.cache import EvaluationCache, Point, SearchResult
from optimiser.search.simulated.lattice import search_whole_numbers
from optimiser.search.simulated.race import FIRST_CYCLES, Contender, Race, cost_of
from optimiser.search.simulated.response_surface import FIRST_RADIUS
from optimiser.search.tie_breaking import edges

RIVALS_SLACK = 0.03
"""The share by which a scout may trail a neighbouring problem's optimum, and yet be taken downhill."""


def minimise_noisy(
    cache: EvaluationCache,
    cycles_needed: Callable[[Floats], int],
    precision: float,
    method: str,
    seed: int,
    starts: Sequence[Floats] = (),
    near: Floats | None = None,
) -> SearchResult:
    """The cost of the point found is biased low, so the caller must score it on fresh draws.

    `starts` are worth a try. `near` is the optimum of a neighbouring problem, from which a far shorter search will do.
    """
    axes, cache.cycles = axes_of(cache.space), FIRST_CYCLES
    if not axes:
        return cache.outcome("converged", cache.point(np.empty(0)))
    handed = [cache.point(at) for at in starting_points(axes, starts)]
    if len(axes) >= MANY_AXES and method in ("auto", "cmaes"):
        best = _by_evolution(Race(cache, axes, precision, 0), handed, near, cycles_needed, seed)
    elif near is not None and np.isfinite((start := cache.point(into_ranges(axes, near))).cost):
        others = [*handed, *cache.points(grid.latin_hypercube(axes, seed, 8 * len(axes)))]
        best = _from_neighbour(Race(cache, axes, precision, cycles_needed(start.at)), start, min(others, key=cost_of))
    else:
        proposed = sorted([*handed, *_propose(cache, axes, method, seed)] or [cache.best], key=cost_of)
        best = _from_proposals(
            Race(cache, axes, precision, _full_effort(proposed, cycles_needed)), proposed, cycles_needed
        )
    at_bound = tuple(list(cache.space)[index] for index in edges(cache, axes, best, margin=precision))
    return cache.outcome("at-bound" if at_bound else "converged", best, at_bound)


def _by_evolution(
    race: Race, handed: Sequence[Point], near: Floats | None, cycles_needed: Callable[[Floats], int], seed: int
) -> Point:
    from optimiser.search.simulated.evolution import FIRST_SPREAD, NEIGHBOURS_SPREAD, evolve

    axes = race.axes
    rows = [grid.centre(axes, race.cache.increasing), *grid.latin_hypercube(axes, seed, 2 * len(axes))]
    start, spread = min([*handed, *race.evaluated(rows)], key=cost_of), FIRST_SPREAD
    neighbour = race.cache.point(into_ranges(axes, near)) if near is not None else None
    if neighbour is not None and neighbour.cost < start.cost:
        start, spread = neighbour, NEIGHBOURS_SPREAD
    return evolve(race, start, spread, seed, cycles_needed)


def _full_effort(ranked: Sequence[Point], cycles_needed: Callable[[Floats], int]) -> int:
    """That of the leader, unless it has no noise, as "never" may not.

    Its rivals may then trail only by the charge for failures not yet seen, which their own effort takes away.
    """
    rivals = [point for point in ranked if point.cost > ranked[0].cost and np.isfinite(point.cost)]
    full = cycles_needed(ranked[0].at)
    return max([full, *(cycles_needed(point.at) for point in rivals[:3])]) if full < FIRST_CYCLES else full


def _from_proposals(race: Race, proposed: Sequence[Point], cycles_needed: Callable[[Floats], int]) -> Point:
    race.spend(1 / 256)
    scouts = race.scout(proposed)
    race.full = _full_effort([scout.point for scout in scouts], cycles_needed)
    field = race.polish(scouts, share=1 / 64, most=4, step_out=True)
    field = search_whole_numbers(race, field, scouts)
    return race.final(race.polish(field, share=1 / 16, most=3, step_out=False))


def _from_neighbour(race: Race, start: Point, other: Point) -> Point:
    """The scouts still look for another basin, but at the least effort, and only close rivals are followed."""
    scouts = race.scout([start, other])
    race.spend(1 / 256)
    kept = Contender(race.cache.point(start.at), np.full(len(race.axes), FIRST_RADIUS / 2))
    rivals = [
        Contender(*race.descend(rival.point, rival.radii, steps=2))
        for rival in race.survivors(scouts, most=2, within=2)
        if rival.point.cost <= kept.point.cost + RIVALS_SLACK * abs(kept.point.cost) + race.noise(kept.point)
    ]
    own = Contender(*race.descend(kept.point, kept.radii, steps=3))
    field = search_whole_numbers(race, [own, *rivals], [], thorough=False)
    race.spend(1 / 32)
    (leader,) = race.survivors(sorted(field, key=lambda each: each.point.cost), most=1, within=0)
    # At so little effort a rival may lead by luck, so the neighbour's own basin is always followed to the end.
    followed = (
        [own] if leader.point.cost > race.cache.point(own.point.at).cost - race.noise(own.point) / 2 else [own, leader]
    )
    field = [
        found for each in followed for found in race.climb(replace(each, point=race.cache.point(each.point.at)), 2)
    ]
    return race.final([*field, leader, kept], fit=False)


def _propose(cache: EvaluationCache, axes: Sequence[Axis], method: str, seed: int) -> list[Point]:
    if method == "grid":
        nodes = grid.plan(axes, [False] * len(axes), min(cache.budget, 1000))
        return grid.cover(cache, axes, nodes, [False] * len(axes))
    if method == "quasi-newton":
        return cache.points(grid.latin_hypercube(axes, seed))
    from optimiser.search.samplers import explore

    trials = 24 * (1 + len(axes)) if method == "auto" else None
    return explore(cache, axes, "tpe" if method == "auto" else method, seed, trials)
