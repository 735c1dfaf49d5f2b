"""The stage of a simulated search in which two or more whole numbers are searched together."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import product

from optimiser.core.contract.space import Floats
from optimiser.search.axes import Face, face_of, moved
from optimiser.search.cache import Point
from optimiser.search.lattice import cells_around, whole_axes
from optimiser.search.simulated.race import FIRST_CYCLES, MAX_STEPS, SCOUTS_SLACK, Contender, Race, cost_of

MAX_FACES, CELLS_REFITTED = 3, 4
FACE_SLACKS = (0.06, 0.01, 0.0)
"""For each round, the share by which a face may trail the best and yet take part."""


def search_whole_numbers(
    race: Race, field: Sequence[Contender], scouts: Sequence[Contender], *, thorough: bool = True
) -> list[Contender]:
    """Where whole numbers interact the cost may be a comb, which a quadratic would smooth over.

    So their settings round the leader of each face race by successive halving, and then only the reals are fitted.
    """
    if sum(axis.whole and axis.ordered and axis.size > 1 for axis in race.axes) < 2:
        return list(field)
    race.fitted_axes = [replace(axis, ordered=False) if axis.whole else axis for axis in race.axes]
    radii, searched = field[0].radii, set[tuple[object, ...]]()
    points = race.evaluated(contender.point.at for contender in (*field, *scouts))
    if thorough:
        points += _walked(race, min(points, key=cost_of), radii)
    for slack in FACE_SLACKS if thorough else FACE_SLACKS[-1:]:
        leaders: dict[Face, Point] = {}
        for point in sorted(points, key=cost_of):
            leaders.setdefault(face_of(race.axes, point.at), point)
        centres, least = list(leaders.values())[:MAX_FACES], min(points, key=cost_of)
        cells = []
        for centre in centres:
            key = face_of(race.axes, centre.at), race.wholes(centre.at)
            if key not in searched and centre.cost <= least.cost + slack * abs(least.cost) + race.noise(least):
                searched.add(key)
                cells.append(_quartered(race, cells_around(race.axes, centre.at)))
        for face in cells:
            for point in face[
                : CELLS_REFITTED if thorough and face[0].cost <= least.cost + 2 * race.noise(least) else 1
            ]:
                points.append(race.descend(point, radii, steps=2)[0])
            points += face
    points = race.apart(sorted(points, key=cost_of), 0.04)
    return [Contender(point, radii) for point in points]


def _quartered(race: Race, rows: Floats) -> list[Point]:
    """The best quarter at a quarter of the effort, ranked at the present effort."""
    with _at_a_quarter(race):
        rough = sorted(race.evaluated(rows), key=cost_of)
    return sorted(race.evaluated(point.at for point in rough[: len(rough) // 4 + 1]), key=cost_of)


def _walked(race: Race, start: Point, radii: Floats) -> list[Point]:
    """A few steps along each whole axis with the reals following, since a step may pay only once they have."""
    reached = []
    with _at_a_quarter(race):
        least = race.cache.point(start.at).cost
        ceiling = least + SCOUTS_SLACK * abs(least)
        for index, step in product(whole_axes(race.axes, start.at), (-1, 1)):
            at, axis = start.at, race.axes[index]
            while axis.low <= at[index] + step <= axis.high and abs(at[index] - start.at[index]) < MAX_STEPS:
                at, cost = race.descend(race.cache.point(moved(at, index, at[index] + step)), 2 * radii, 2)[0]
                if cost > ceiling:
                    break
                reached.append(at)
    return race.evaluated(reached)


@contextmanager
def _at_a_quarter(race: Race) -> Iterator[None]:
    cycles = race.cache.cycles
    race.cache.cycles = max(cycles // 4, FIRST_CYCLES)
    yield
    race.cache.cycles = cycles
