"""Simulates cycles of wear in periods. Wear is in units of 1 / rate, and readings in standard deviations."""

import math
from typing import NamedTuple

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.models.wear.streams import Seeds, Stream, compiled, exponential, gamma, inlined, normal, uniform

MEASURES = ("cycle_length", "inspections", "checks", "services", "failures", "downtime")
PATIENCE = 64
"""After a failure has been hidden this long, the wait for an alarm is drawn in leaps."""
OUT_OF_REACH = 10.0
FOR_EVER = 1e15


class PeriodUnit(NamedTuple):
    shape: float
    while_stressed: float
    """What the shape gains in a stressed period; `after_stress` is what it gains in all later ones."""
    after_stress: float
    level: float
    threshold: float
    drift: float
    per_wear: float
    per_age: float
    stress_hazard: float


class InspectionRule(NamedTuple):
    tau: float
    xi: float
    ucl: float
    delta: float
    hastens: bool
    """Each stressed reading brings the next inspection one period nearer."""
    forgets: bool
    """An inspection clears the count of those readings."""


@compiled
def simulate(seeds: Seeds, unit: PeriodUnit, rule: InspectionRule) -> Floats:
    """A row for each of MEASURES, and a column for each seed."""
    measures = np.empty((len(MEASURES), len(seeds)))
    for index in range(len(seeds)):
        length, inspections, checks, failed_at = _cycle(seeds[index], unit, rule)
        measures[0, index] = length
        measures[1, index] = inspections
        measures[2, index] = checks
        measures[3, index] = np.floor(length / rule.delta) if rule.delta < math.inf else 0
        measures[4, index] = failed_at > 0
        measures[5, index] = length - failed_at if failed_at else 0
    return measures


@inlined
def _cycle(stream: Stream, unit: PeriodUnit, rule: InspectionRule) -> tuple[float, int, int, float]:
    """The length, the inspections, the checks, and the period of failure or 0."""
    # The unit falls to a shock once the hazards of its periods add up to this one draw.
    stream, resistance = exponential(stream)
    shape, wear, age = unit.shape, 0.0, 0.0
    period, failed_at, inspected_at, haste = 0.0, 0.0, 0.0, 0.0
    inspections = checks = 0
    while True:
        period += 1
        stream, reading = normal(stream)
        if not failed_at:
            stressed = reading >= unit.threshold
            stream, gain = gamma(stream, shape + unit.while_stressed * stressed)
            wear += gain
            shape += unit.after_stress * stressed
            age = age + 1 if age + 1 < rule.delta else 0.0
            resistance -= unit.per_wear * wear + unit.per_age * age + unit.stress_hazard * stressed
            if wear >= unit.level or resistance < 0:
                failed_at = period
                stream, reading = normal(stream)
        if failed_at:
            reading += unit.drift * (period - failed_at + 1)

        if period - inspected_at >= rule.tau - haste:
            inspections += 1
            if failed_at or wear >= rule.xi:
                return period, inspections, checks, failed_at
            inspected_at, haste = period, 0.0 if rule.forgets else haste
        else:
            alarm = reading > rule.ucl
            checks += alarm
            if failed_at and alarm:
                return period, inspections, checks, failed_at
        haste += rule.hastens & (reading >= unit.threshold)

        if failed_at and period - failed_at >= PATIENCE and not (rule.hastens and rule.tau < math.inf):
            due = inspected_at + rule.tau
            alarm_at = failed_at - 1 + _first_alarm(stream, PATIENCE + 1, due - failed_at, rule.ucl, unit.drift)
            if alarm_at < due:
                return alarm_at, inspections, checks + 1, failed_at
            return due, inspections + (due < math.inf), checks, failed_at


@inlined
def _first_alarm(stream: Stream, done: float, last: float, ucl: float, drift: float) -> float:
    """Which of a failure's readings, after `done` of them and up to `last`, first exceeds the limit; else inf.

    Geometric leaps at the greatest chance within a stretch are thinned to the true chance.
    """
    while done < min(last, FOR_EVER):
        if ucl - drift * (done + 1) > OUT_OF_REACH:
            if drift <= 0 or ucl == math.inf:
                break
            done = max(done + 1, np.floor((ucl - OUT_OF_REACH) / drift))
            continue
        end = min(done + 1 + np.floor(0.2 / abs(drift)), last, FOR_EVER)
        bound = _exceeds(ucl - drift * (end if drift > 0 else done + 1))
        stream, wait = exponential(stream)
        proposal = done + 1 + np.floor(wait / -math.log1p(-bound))
        stream, test = uniform(stream)
        if proposal <= end and test * bound < _exceeds(ucl - drift * proposal):
            return float(proposal)
        done = min(proposal, end)
    return math.inf


@inlined
def _exceeds(limit: float) -> float:
    return math.erfc(limit / math.sqrt(2)) / 2
