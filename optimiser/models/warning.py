"""[warning]: the sign that comes before a failure, and what regular checks for it achieve.

A unit that would fail a time u after check number k has had chances to be caught at the leads u, u + tau and so on,
k in all. A check sees the sign if its lead is within the P-F interval. So each measure is a sum over k and an integral
over the phase u. docs/methods/decisions.md has the formulas.
"""

from collections.abc import Mapping
from functools import cached_property
from math import inf
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from optimiser.core.arrays import Indices
from optimiser.core.contract.space import Floats
from optimiser.core.tables import Positive, Table, key_error
from optimiser.models.lifetime import Lifetime
from optimiser.models.quadrature import gauss_legendre, running_integral
from optimiser.models.sums import sum_nodes

SUMMED_LEADS = (4, 16, 64, 256)
"""The intervals are grouped by how many leads fit in the warning. Those past the last count are integrated."""
HAZARDS = np.array([1e-9, 1e-6, 1e-4, 3e-3, 0.03, 0.15, 0.5, 1.2, 2.5, 5, 9, 15, 24])
"""The cumulative hazards between which a law is smooth."""
PHASE_NODES = 5
MOST_CHECKS = 1e12


class WarningSign(Table):
    """A unit shows a sign, such as vibration or heat, for some time before it fails."""

    interval: Positive
    """the P-F interval, less the time needed to act; or a law, as { law = "weibull", shape = 2, scale = 3 }"""
    detection: Annotated[float, Field(strict=True)] = 1.0
    """the chance that one check finds a sign that is there"""

    @classmethod
    def variant(cls, values: Mapping[str, Any]) -> type[Table]:
        return _RandomSign if isinstance(values.get("interval"), Mapping | Lifetime) else cls

    @model_validator(mode="after")
    def _is_a_chance(self) -> "WarningSign":
        if not 0 < self.detection <= 1:
            raise key_error("detection", f"is {self.detection:g}; it is a chance above 0 and up to 1: 0.9 for 90%")
        return self

    def interval_at(self, cumulative_hazard: Any) -> Floats:
        """The interval that is exceeded with the chance exp(-cumulative_hazard). Exponential draws give a sample."""
        return np.full(np.shape(cumulative_hazard), float(self.interval))

    def under_checks(self, lifetime: Lifetime, tau: Floats) -> dict[str, Floats]:
        """The mean `cycle_length`, `inspections` and `failures` under checks every tau, which may be inf."""
        shape, tau = np.shape(tau), np.ravel(tau)
        failures, checks, forgone = np.ones(tau.size), np.zeros(tau.size), np.zeros(tau.size)
        checked = lifetime.survival(tau) > 0
        groups = np.searchsorted(SUMMED_LEADS[:-1], float(self.interval_at(HAZARDS[-1])) / tau + 1)
        for group in np.unique(groups[checked]):
            some = checked & (groups == group)
            failures[some], checks[some], forgone[some] = self._outcomes(lifetime, tau[some], SUMMED_LEADS[group])
        length = np.maximum(lifetime.mttf - forgone, lifetime.time_in_service(tau))
        measures = {"cycle_length": length, "inspections": checks, "failures": np.minimum(failures, 1)}
        return {name: values.reshape(shape) for name, values in measures.items()}

    def _outcomes(self, life: Lifetime, tau: Floats, leads: int) -> tuple[Floats, Floats, Floats]:
        """The chance of a failure, the number of checks, and the life that early replacements give up."""
        of_tau, start, width = self._phases(life, tau)
        step, lead = tau[of_tau, np.newaxis], np.arange(leads)
        miss = 1 - float(self.detection)
        # The first columns are for a failure after check 1, 2 and so on. The last also holds all the later ones.
        chance, phase = self._failing(life, step * (lead + 1), start[:, np.newaxis], width[:, np.newaxis])
        cell, number, weight = sum_nodes(_smooth_runs(life, tau, leads + 1)[of_tau])
        late_chance, late_phase = self._failing(life, number * step[cell, 0], start[cell], width[cell])
        chance[:, -1] += np.bincount(cell, weight * late_chance, len(start))
        phase[:, -1] += np.bincount(cell, weight * late_phase, len(start))

        too_early = self._shorter_than(start[:, np.newaxis] + width[:, np.newaxis] / 2 + step * lead)
        last_to_find = (1 - miss) * miss**lead
        missed = miss ** (lead + 1) + np.cumsum(last_to_find * too_early, axis=1)
        skipped = np.cumsum((1 - too_early) * (1 - miss**lead), axis=1)
        total, unfound, saved, phases, lost_phases = (
            np.bincount(of_tau, part.sum(axis=1))
            for part in (chance, chance * missed, chance * skipped, phase, phase * (1 - missed))
        )
        reaching = life.survival(tau)
        scale = np.divide(reaching, total, out=np.zeros_like(total), where=total > 0)
        found_early, saved_early = self._long_leads(life, tau, leads)
        failures = life.failure_probability(tau) + np.maximum(scale * unfound - found_early, 0)
        all_saved = scale * saved + saved_early
        checks_to_failure = reaching + (life.mttf - life.time_in_service(tau) - scale * phases) / tau
        forgone = scale * lost_phases + tau * (all_saved + found_early / 2)
        return failures, np.maximum(checks_to_failure - all_saved, reaching), forgone

    def _long_leads(self, life: Lifetime, tau: Floats, leads: int) -> tuple[Floats, Floats]:
        """What the leads past those that were summed add to the chance of a finding, and to the checks saved."""
        found, saved = np.zeros((2, len(tau)))
        miss, warnings = 1 - float(self.detection), self.interval_at(np.append(0, HAZARDS))
        for index in np.flatnonzero(warnings[-1] > leads * tau):
            step = tau[index]
            knots = np.concatenate([warnings, life.age_at([0, *HAZARDS, inf]) - step / 2]) / step - leads
            knots, end = np.unique([1.0, *knots]), np.array(warnings[-1] / step - leads)

            def seeing(beyond: Floats, step: float = step) -> Floats:
                lead = (leads + beyond) * step
                return (1 - self._shorter_than(lead)) * life.survival(lead + step / 2)

            all_missed = running_integral(lambda beyond: seeing(beyond) * miss ** (leads + beyond - 0.5), end, knots)
            found[index], saved[index] = (1 - miss) * all_missed, running_integral(seeing, end, knots) - all_missed
        return found, saved

    def _shorter_than(self, lead: Floats) -> Floats:
        return (self.interval < lead).astype(float)

    def _phases(self, life: Lifetime, tau: Floats) -> tuple[Indices, Floats, Floats]:
        """Cells that cover the time between two checks: the tau that each belongs to, its start and its width."""
        rest = np.mod(float(self.interval), tau)
        return np.tile(np.arange(len(tau)), 2), np.append(0 * tau, rest), np.append(rest, tau - rest)

    def _failing(self, life: Lifetime, check: Floats, start: Floats, width: Floats) -> tuple[Floats, Floats]:
        """The chance of a failure in a cell after the check at that age, and that times its mean phase."""
        ends = np.array([check + start, check + start + width])
        survival, served = life.survival(ends), life.time_in_service(ends)
        chance = survival[0] - survival[1]
        into_cell = np.clip(served[1] - served[0] - width * survival[1], 0, width * chance)
        return chance, start * chance + into_cell


class _RandomSign(WarningSign):
    """A unit shows a sign before it fails, for a time that differs from one failure to the next."""

    interval: Lifetime  # type: ignore[assignment]
    """the law of the P-F interval, less the time needed to act"""

    def interval_at(self, cumulative_hazard: Any) -> Floats:
        return self.interval.age_at(cumulative_hazard)

    def _shorter_than(self, lead: Floats) -> Floats:
        return self.interval.failure_probability(lead)

    def _phases(self, life: Lifetime, tau: Floats) -> tuple[Indices, Floats, Floats]:
        """Each cell is centred on a Gauss node, and is as wide as its weight."""
        step = tau[:, np.newaxis]
        ages, gaps = _knots(life)
        warnings, warning_gaps = self._interval_knots
        of_life = np.where((gaps < step / 2) & (ages > step), np.mod(ages, step), 0)
        of_warning = np.where(warning_gaps < step / 2, np.mod(warnings, step), 0)
        edges = np.sort(np.hstack([0 * step, of_life, of_warning, step / 2, step]))
        of_tau, panel = np.nonzero(np.diff(edges))
        left, span = edges[of_tau, panel, np.newaxis], np.diff(edges)[of_tau, panel, np.newaxis]
        nodes, weights = gauss_legendre(PHASE_NODES)
        return np.repeat(of_tau, PHASE_NODES), (left + span * (nodes - weights / 2)).ravel(), (span * weights).ravel()

    def _failing(self, life: Lifetime, check: Floats, start: Floats, width: Floats) -> tuple[Floats, Floats]:
        phase = start + width / 2
        survival = life.survival(check + phase)
        chance = width * survival * np.where(survival > 0, life.hazard(check + phase), 0)
        return chance, phase * chance

    @cached_property
    def _interval_knots(self) -> tuple[Floats, Floats]:
        return _knots(self.interval)


def _knots(law: Lifetime) -> tuple[Floats, Floats]:
    """Ages between which a law is smooth, and how far each is from the next. At a kink that distance is 0."""
    first, *inner, last = law.age_at([0, *HAZARDS, inf])
    kinks = [age for age in (first, last) if age < inf]
    spread = first + (inner[6] - first) * 4.0 ** np.arange(-6, 6)
    ages = np.union1d(inner, spread[(spread > inner[0]) & (spread < inner[-1])])
    return np.append(ages, kinks), np.concatenate([np.gradient(ages), np.zeros(len(kinks))])


def _smooth_runs(life: Lifetime, tau: Floats, first: int) -> Floats:
    """For each tau, the numbers of the checks, from `first` on, between which the life's density is smooth."""
    earliest, *inner, latest = life.age_at([0, *HAZARDS, inf])
    step = tau[:, np.newaxis]
    last = np.maximum(np.minimum(np.ceil((latest if latest < inf else inner[-1]) / step), MOST_CHECKS), first)
    triplings = np.floor(earliest / step) + np.append(0, 3.0 ** np.arange(np.log(last.max()) / np.log(3)))
    edges = np.hstack([np.full_like(last, first), triplings, np.floor(np.array(inner[1:]) / step), last - 1, last])
    return np.asarray(np.sort(np.clip(edges, first, last)))
