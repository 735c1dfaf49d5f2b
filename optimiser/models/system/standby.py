"""Cold standby: the components take over in order, and one that waits does not age."""

import math
from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import Declined
from optimiser.models.lifetime.base import Lifetime
from optimiser.models.system.chances import complement, log_hazard, settled
from optimiser.models.system.hazard_table import EPSILON, Timescale
from optimiser.models.system.lifetime import SystemLifetime
from optimiser.models.system.numerics import log_integral, tabulate

MAX_CONVOLVED = 20
HAZARDS = np.array([1e-15, 1e-8, 1e-3, 0.3, 2, 12, 80, 400])
"""The cumulative hazards of two components, at the sums of whose ages a table of their joint life is begun."""
ERROR = 1e-8
MOST_PANELS = 400


def exponential_modes(rate: float, spares: int, switch: float) -> list[dict[str, Any]]:
    """The two ways in which like exponential components fail: they run out, or a change-over does not work."""
    run_out = {"law": "gamma", "shape": spares + 1, "rate": switch * rate} if switch else None
    stuck = {"law": "exponential", "rate": (1 - switch) * rate} if switch < 1 else None
    return [law for law in (run_out, stuck) if law]


def in_succession(lives: Sequence[Lifetime], switch: float) -> Lifetime:
    """The law of the life of one component after another, each of which takes over with the chance `switch`."""
    if len(lives) > MAX_CONVOLVED:
        raise Declined(f"a standby system of unlike or ageing components is limited to {MAX_CONVOLVED} of them")
    return reduce(lambda rest, first: _convolved(first, rest, switch), lives[::-1]) if switch else lives[0]


@np.errstate(all="ignore")
def _convolved(first: Lifetime, rest: Lifetime, switch: float) -> SystemLifetime:
    ends, later_ends = first.age_at([0, math.inf]), rest.age_at([0, math.inf])
    scale = Timescale(float(ends[0] + (later_ends[0] if switch == 1 else 0)), float(ends[1] + later_ends[1]))
    kinks = np.unique(np.add.outer(ends, [0, *later_ends, *getattr(rest, "kinks", ())]))
    kinks = kinks[(kinks > scale.start) & (kinks < scale.end)]
    ages = [first.age_at(HAZARDS) + rest.age_at(HAZARDS), kinks, first.age_at(HAZARDS[:4] if switch < 1 else [])]
    low, high = scale.reach
    # Beside an end of the ages, the difference of two ages has few digits left.
    low, high = low + (7 if scale.start else 0), high - (7 if scale.end < math.inf else 0)
    edges = np.unique(np.clip(scale.place(np.concatenate(ages)), low, high))
    values = partial(_log_hazards, first, rest, switch, scale)
    (curve,), _ = tabulate(values, edges[np.isfinite(values(edges)[0])], MOST_PANELS)
    last_hazard = min(first.long_run_hazard(), rest.long_run_hazard())
    return SystemLifetime(timescale=scale, curve=curve, kinks=tuple(kinks.tolist()), last_hazard=last_hazard)


def _log_hazards(
    first: Lifetime, rest: Lifetime, switch: float, scale: Timescale, places: Floats
) -> tuple[Floats, Floats, Floats]:
    """For `tabulate`. The integral runs over ln H of the first component, whose density is then smooth."""
    times = scale.age(places)
    spent = first.cumulative_hazard(times)
    later = rest.age_at([0, *HAZARDS[2:-1], math.inf])
    top = np.log(np.clip(spent, 1e-250, 4 * HAZARDS[-1]))[:, np.newaxis]
    turns = np.log(first.cumulative_hazard(times[:, np.newaxis] - later))
    bottom = np.minimum(np.maximum(turns[:, :1], -575), 0) - 36
    edges = np.hstack([bottom, bottom + 28, turns, np.zeros_like(top), top])
    edges = np.sort(np.clip(edges, bottom, top))

    def weighted(place: Floats, case: Any) -> Floats:
        works = -rest.cumulative_hazard(times[case, np.newaxis] - first.age_at(np.exp(place)))
        return np.asarray(np.array([works, complement(works)]) + place - np.exp(place))

    taken_over = np.log(switch) + log_integral(weighted, edges)
    alone = np.array([-spent, np.log1p(-switch) + complement(-spent)])
    blur = EPSILON * (1 + abs(places) + times * np.exp(-scale.log_pace(places)))
    return log_hazard(settled(np.logaddexp(alone, taken_over))), np.full(len(places), ERROR), blur
