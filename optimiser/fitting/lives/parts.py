"""Fits one sample of lives: all the records, a group of them, or one way of failing."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from optimiser.core.messages.errors import InputError
from optimiser.core.messages.progress import counted_through
from optimiser.core.messages.text import counted, rounded
from optimiser.fitting.common import Part
from optimiser.fitting.covariates import Covariates, read_covariates
from optimiser.fitting.fitted import Fitted
from optimiser.fitting.inference.estimate import Params
from optimiser.fitting.lives import adequacy
from optimiser.fitting.lives.ranking import rank_laws
from optimiser.models.lifetime import LAWS
from optimiser.records.histories.history import History
from optimiser.records.histories.sample import HistorySample
from optimiser.records.lives import Lives
from optimiser.records.options import LifetimeOptions
from optimiser.records.sample import Sample
from optimiser.records.selection import check_group_count, values_of
from optimiser.records.table import Records

FEW_FAILURES = 5
CLEARLY_BETTER = 6
"""In AIC. Tests say little of the ages at failure, so another law must gain so much on a constant hazard."""


@dataclass(frozen=True)
class PartFitter:
    records: Records
    history: History | None
    options: LifetimeOptions
    laws: list[str]
    fixed: Params
    reference: Params

    def lives(self, sample: Sample) -> Lives:
        return sample.lives.retaining(0) if self._renews else sample.lives

    def part(self, sample: Sample, lives: Lives, name: str = "") -> Part:
        is_partial = self.options.repair == "partial"
        if sample.layout == "totals" and not lives.failures and "rate" not in self.fixed:
            raise InputError(_upper_bound(float(lives.lower.sum())))
        if not len(lives.count):
            raise InputError("no unit was seen to run between two events, so there is no life to fit; add more records")
        covariates = self._covariates(sample)
        covariates.check_failures(np.isfinite(lives.upper), self.fixed)
        if is_partial and not lives.entry.any():
            raise InputError(
                "no unit was seen to run after a repair, so nothing shows what a repair does; leave it out"
            )
        ranked, left_out = self._ranked(lives, covariates)
        if isinstance(sample, HistorySample) and not self._renews:
            ranked = [_as_repaired(fit, sample) for fit in ranked]
        part = _of_known_ages(Part(lives, ranked, left_out, name, sample=sample, covariates=covariates))
        self._warn(part, lives)
        return replace(part, counts=sample.counts, summary=sample.tally)

    def groups(self, groups: Iterable[tuple[str, Callable[[], Sample]]]) -> list[Part]:
        parts = []
        for name, sampled in counted_through(list(groups), "groups"):
            try:
                sample = sampled()
                sample.enter(self.records, name)
                parts.append(self.part(sample, self.lives(sample), name))
            except InputError as error:
                parts.append(Part(None, (), name=name, error=str(error)))
        return _at_least_one(parts)

    def modes(self, sample: Sample, column: int) -> list[Part]:
        lives, parts = self.lives(sample), []
        values, index = values_of(self.records, column, sample.rows)
        modes = np.unique(index[np.isfinite(lives.upper)]).tolist()
        check_group_count(self.records.names[column], len(modes))
        for mode in modes:
            own, name = lives.censoring(index != mode), values[mode]
            try:
                part = self.part(sample, own, name)
            except InputError as error:
                # The unit's life must count this mode too.
                plain = self.options.model_copy(update={"conditions": [], "categories": [], "fit_location": False})
                constant = replace(self, options=plain, laws=["exponential"], fixed={})
                part = replace(constant.part(sample, own, name), error=str(error))
                message = f"{name}: it has no fit of its own, so it counts with a constant hazard"
                self.records.caution("no-estimate", message)
            if own.failures < lives.failures:
                part = replace(part, counts=own.tally(), summary=f"{own.failures:.0f} failed in this way")
            parts.append(part)
        return _at_least_one(parts)

    @property
    def _renews(self) -> bool:
        return self.history is not None and self.history.repair == "new"

    def _ranked(self, lives: Lives, covariates: Covariates) -> tuple[list[Fitted], dict[str, str]]:
        settings = self.fixed, self.options.fit_location, covariates, self.options.repair == "partial"
        if not (self.history and self.history.has_tests and "exponential" in self.laws):
            return rank_laws(lives, self.laws, *settings)
        try:
            ranked, left_out = rank_laws(lives, self.laws, *settings)
        except InputError as error:
            ranked, _ = rank_laws(lives, ["exponential"], *settings)
            left_out = {law: str(error) for law in self.laws if law != "exponential"}
        return sorted(ranked, key=lambda fit: fit.aic - (CLEARLY_BETTER if fit.law == "exponential" else 0)), left_out

    def _covariates(self, sample: Sample) -> Covariates:
        register = None
        if self.history and self.history.assets.register is not None and isinstance(sample, HistorySample):
            register = self.history.assets.register, self.history.assets.register_row[sample.assets]
        options = self.options
        covariates = read_covariates(self.records, options.condition_columns, sample.rows, options.categories, register)
        is_law_held = any(name in self.fixed for name in ("scale", "rate", "mu", "mean"))
        return covariates.held_at(self.reference) if self.reference or is_law_held else covariates

    def _warn(self, part: Part, lives: Lives) -> None:
        best, prefix = part.ranked[0], f"{part.name}: " if part.name else ""

        def caution(code: str, messages: Iterable[str], option: str = "") -> None:
            for message in messages:
                self.records.caution(code, prefix + message, option=option)

        if (self.options.fit_location or "location" in self.fixed) and best.law != "weibull":
            why = f" ({part.left_out['weibull']})" if "weibull" in part.left_out else ""
            message = f"the best law is {best.law}, which has no location; name the law weibull to insist on one{why}"
            caution("unused-option", [message], "law")
        if lives.failures < FEW_FAILURES and best.estimate.surface.axes:
            message = f"the estimate rests on only {counted(lives.failures, 'failure')}"
            caution("few-failures", [f"{message}; see how far it could move the decision with run --draws 200"])
        if not part.data.of_known_age.all() or (part.sample and part.sample.layout == "totals"):
            return
        caution("misfit", adequacy.misfit(part, len(self.laws) == 1))
        caution("trend", adequacy.trend(part) if self._renews else adequacy.repair_doubt(part), "repair")


def _of_known_ages(part: Part) -> Part:
    """Plots and tests go by age, so they leave out the waits, unless nothing else failed."""
    known = part.data.of_known_age
    if known.all() or not part.data[known].failures:
        return part
    assert part.sample
    assert part.covariates
    earlier = part.sample.earlier_repairs
    sample = Sample(
        part.sample.lives[known],
        part.sample.rows[known],
        part.sample.counts,
        part.sample.tally,
        part.sample.layout,
        None if earlier is None else earlier[known],
        part.sample.mean_costs,
    )
    covariates = replace(part.covariates, values=part.covariates.values[known])
    return replace(part, data=part.data[known], sample=sample, covariates=covariates)


def _as_repaired(fit: Fitted, sample: HistorySample) -> Fitted:
    """A machine that is repaired has no life to quote, but a rate of failure that changes with its age."""
    if fit.effects:
        return fit
    derived = {}
    if fit.law == "weibull" and "retained" not in fit.params and not fit.params.get("location"):
        with np.errstate(over="ignore"):
            intensity = float(np.float64(fit.params["scale"]) ** -fit.params["shape"])
        derived = {"lambda": intensity, "beta": fit.params["shape"]}
    lives = sample.lives.retaining(fit.params.get("retained", 1))
    present = np.zeros(sample.assets.max() + 1)
    in_order = np.argsort(sample.ends, kind="stable")
    present[sample.assets[in_order]] = lives.lower[in_order]
    hazard = float(LAWS[fit.law].model_construct(None, **fit.params).hazard(present[present > 0]).mean())
    return replace(fit, derived={**derived, "present_mtbf": 1 / hazard if hazard else math.inf})


def _at_least_one(parts: list[Part]) -> list[Part]:
    if not parts:
        raise InputError("there is no failure in the records, so no life can be estimated; check the status column")
    return parts


def _upper_bound(exposure: float) -> str:
    if not exposure:
        return "there is no exposure and no failure; check the totals"
    rate = -math.log(0.05) / exposure
    return (
        f"there is no failure in an exposure of {rounded(exposure, 8)}, so the rate has no estimate, but its one-sided "
        f"95% upper bound is {rounded(rate)} (a mean life of at least {rounded(1 / rate)}); to plan on the safe side, "
        f'give law = "exponential" and rate = {rounded(rate)}'
    )
