"""Simulates only which periods are stressed, and gives the measures that a cycle is expected to have given those.

The stressed periods fix the inspections and the clock of the wear. So the chance that the unit still works follows
from `passage`, and is weighted by that of surviving the shocks; `aftermath` gives what follows a failure. Only the
shocks that wear brings have no closed form. They are taken at a typical wear, and one drawn path of the wear adds
the difference that its own shocks make, which leaves no bias.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.models.wear.periods.aftermath import CHECKS, DOWNTIME, SERVICES, aftermath
from optimiser.models.wear.periods.detection import false_alarms
from optimiser.models.wear.periods.kernel import MEASURES, InspectionRule, PeriodUnit
from optimiser.models.wear.periods.passage import MAX_LEVEL, PassageTables, on_curve, on_surface, spline_at
from optimiser.models.wear.streams import Seeds, compiled, gamma, seeds_from, uniform

ROULETTE = 0.02
"""A unit less likely than this to be still in place is dropped at random, and else counts for more."""
FEW_STRESSED = 3
"""With fewer stressed periods in the longest life, lives with none and lives with some are weighted, not drawn."""

_tables_for = lru_cache(2)(PassageTables)


class Chances(NamedTuple):
    stressed: float
    """The chance that a period is stressed, if the unit survives the shocks of stress."""
    spared: float
    """The chance that it does."""
    calm_alarm: float
    stressed_alarm: float
    longest: float
    """The reading of the wear's clock that no unit outlasts."""


def expected_given_stress(rng: np.random.Generator, n: int, unit: PeriodUnit, rule: InspectionRule) -> Floats | None:
    """A row for each of MEASURES, and `n` independent columns; or None where the tables would be too large."""
    if unit.level > MAX_LEVEL:
        return None
    never_found = rule.tau == math.inf and rule.ucl == math.inf
    after = aftermath(unit, rule._replace(tau=1.0) if never_found else rule)
    if after is None:
        return None
    tables = _tables_for(unit.level)
    calm, stressed = special.ndtr(unit.threshold), special.ndtr(-unit.threshold) * math.exp(-unit.stress_hazard)
    share = stressed / (calm + stressed) if stressed else 0.0
    chances = Chances(*map(float, (share, calm + stressed, *false_alarms(rule.ucl, unit.threshold), tables.longest)))
    passage = tables.when_new, *tables.below(min(rule.xi, unit.level))
    seeds, places = seeds_from(rng, n), rng.random(n)
    wear_seeds = seeds_from(rng, n) if unit.per_wear else None

    def given(first_stressed: Floats) -> Floats:
        measures = np.empty((len(MEASURES), n))
        _expect(measures, seeds, wear_seeds, first_stressed, unit, rule, chances, *passage, after)
        return measures

    periods, log_calm = math.ceil(tables.longest / unit.shape), special.log1p(-share)
    some = 1.0 if share * periods > FEW_STRESSED else -math.expm1(periods * log_calm)
    measures = some * given(1 + np.floor(np.log1p(-some * places) / log_calm)) if some else np.zeros((len(MEASURES), n))
    if some < 1:
        measures += (1 - some) * given(np.full(n, math.inf))
    if rule.tau == math.inf:
        measures[1] = 0
    if never_found:
        measures[[0, 5]], measures[3] = math.inf, math.inf if rule.delta < math.inf else 0
    return np.asarray(measures)


@compiled
def _expect(
    measures: Floats,
    seeds: Seeds,
    wear_seeds: Seeds | None,
    first_stressed: Floats,
    unit: PeriodUnit,
    rule: InspectionRule,
    chances: Chances,
    when_new: Floats,
    kept: Floats,
    then_failed: Floats,
    after: Floats,
) -> None:
    last_gap, last_phase = after.shape[1] - 1.0, after.shape[0] - SERVICES - 1.0
    ageing = math.exp(-unit.per_age)
    for index in range(len(seeds)):
        stream, luck = uniform(seeds[index])
        wear_stream = stream if wear_seeds is None else wear_seeds[index]
        length = inspections = checks = services = failures = downtime = preventive = 0.0
        age = since = haste = clock = gain = 0.0
        shape, calm_for, inspected, escapes = unit.shape, first_stressed[index], spline_at(0.0), chances.spared
        # The chances of being kept at the last inspection, of that and wearing out since, and of escaping the shocks.
        below, worn_out, spared = 1.0, 0.0, 1.0
        typical_wear, wear, path_spared, on_path = 0.0, 0.0, 1.0, 0.0 if wear_seeds is None else 1.0
        begins, scale, failing_share = 1.0, 1.0, -1.0
        while True:
            since, calm_for = since + 1, calm_for - 1
            age, escapes = (age + 1, escapes * ageing) if age + 1 < rule.delta else (0.0, chances.spared)
            stream, drawn = uniform(stream)
            stressed = 1.0 * ((calm_for == 0) | (calm_for < 0) & (drawn < chances.stressed))
            step = shape + unit.while_stressed * stressed
            shape, gain = shape + unit.after_stress * stressed, gain + step
            if clock + gain >= chances.longest:
                failed, on_path = below, 0.0
            elif clock:
                failed = gain * on_surface(then_failed, inspected, spline_at(gain))
            else:
                failed = gain * on_curve(when_new, spline_at(gain))
            fails = spared * (failed - worn_out + (1 - escapes) * (below - failed))
            worn_out, spared = failed, spared * escapes
            ends = spared * (below - worn_out)
            if wear_seeds is not None:
                typical_wear = min(typical_wear + step, unit.level)
                spared /= 1 + unit.per_wear * typical_wear
                if on_path:
                    wear_stream, drawn = gamma(wear_stream, step)
                    wear += drawn
                    path_spared *= escapes * math.exp(-unit.per_wear * wear)
                    on_path *= wear < unit.level
                ends = spared * (below - worn_out) + (path_spared - spared) * on_path
                fails = begins - ends

            gap, fails = rule.tau - haste - since, scale * fails
            column = np.uint64(min(max(gap, 0.0), last_gap))
            length, failures = length + scale * begins, failures + fails
            checks, downtime = checks + fails * after[CHECKS, column], downtime + fails * after[DOWNTIME, column]
            inspections += fails * (1 - after[CHECKS, column])
            if rule.delta < math.inf:
                phase = np.uint64(SERVICES + min(rule.delta - age - 1, last_phase))
                services += scale * begins * (age == 0) + fails * after[phase, column]
            begins = ends
            if gap > 0:
                checks += scale * ends * (chances.calm_alarm + stressed * (chances.stressed_alarm - chances.calm_alarm))
            else:
                clock, gain, since, worn_out = min(clock + gain, chances.longest), 0.0, 0.0, 0.0
                inspected = spline_at(clock)
                below = on_curve(kept, inspected) * (clock < chances.longest)
                haste, typical_wear = 0.0 if rule.forgets else haste, min(typical_wear, rule.xi)
                on_path *= wear < rule.xi
                begins = spared * below + (path_spared - spared) * on_path
                inspections, preventive = inspections + scale * ends, preventive + scale * (ends - begins)
            haste += rule.hastens * stressed

            left = max(spared * (below - worn_out), max(path_spared, spared) * on_path)
            if left * scale < ROULETTE:
                if failing_share < 0:
                    failing_share = failures / (failures + preventive)
                if left < ROULETTE * luck:
                    break
                scale = ROULETTE / left
        # The roulette leaves the chances of the two ends off 1, by nothing on average. Sharing that out cuts noise.
        failures += failing_share * (1 - failures - preventive)
        measures[0, index], measures[1, index], measures[2, index] = length + downtime, inspections, checks
        measures[3, index], measures[4, index], measures[5, index] = services, failures, downtime
