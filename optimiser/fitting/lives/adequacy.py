"""Tests of a fit against its own records: of the law, of trend, and of what the ignored columns could explain."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import special

from optimiser.core.arrays import Indices
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import rounded
from optimiser.fitting.common import Part
from optimiser.fitting.fitted import Fitted
from optimiser.fitting.inference.weighted import Weighted
from optimiser.fitting.lives.ranking import rank_laws
from optimiser.models.lifetime import LAWS
from optimiser.records.headings import FAILURE_CODES, is_named
from optimiser.records.lives import Lives
from optimiser.records.sample import Sample
from optimiser.records.selection import BLANK, values_of
from optimiser.records.table import Records

SIGNIFICANT = 0.002
MATERIAL = 0.02
"""The least deviance for each failure that is worth a warning, however many there are."""
MAX_VALUES, MAX_COLUMNS, MAX_LIVES = 8, 8, 5000
FEWEST_FAILURES = 3


def misfit(part: Part, only_law: bool) -> Iterator[str]:
    """Holds the failures in bands of age against those that the fit expects there."""
    lives, fitted = _as_aged(part), part.ranked[0]
    failed = lives.lower == lives.upper
    if lives.failures < 15 or lives.count @ failed < lives.failures:
        return
    at_failure = Weighted.of(lives.lower[failed], lives.count[failed])
    ages, shares = at_failure.values, np.cumsum(at_failure.weights) / lives.failures
    bands = int(np.clip(lives.failures // 5, 5, 10))
    cuts = np.unique(np.searchsorted(shares, np.arange(1, bands) / bands - 1e-9))
    cuts = cuts[cuts < len(ages) - 1]
    observed = np.diff([0, *shares[cuts], 1]) * lives.failures
    exposure = _Exposure(part)

    def deviance(edges: Floats) -> float:
        expected = np.diff([0, *map(exposure.expected_until, [*edges, math.inf])])
        terms = special.xlogy(observed, observed / np.maximum(expected, 1e-300)) - observed + expected
        return float(2 * terms.sum())

    # Ages in steps may be rounded, or be those of the tests that found the failures. Others end where they are.
    readings = [ages[cuts], (ages[cuts] + ages[cuts + 1]) / 2] if 2 * len(ages) < lives.failures else [ages[cuts]]
    if len(cuts) > 2 and _is_clear(min(map(deviance, readings)), len(cuts), lives.failures):
        which = f"the {fitted.law} law" if only_law else f"even the best law, {fitted.law},"
        yield (
            f"{which} clearly does not fit the ages at failure; look at the plot, and if the records mix kinds of "
            f"unit or of failure, part them with {Option('where')} or {Option('modes')}"
        )


def trend(part: Part) -> Iterator[str]:
    """The score test of whether a unit's hazard depends on how often it has been repaired."""
    if not part.sample or part.sample.earlier_repairs is None:
        return
    repairs, expected = np.log1p(part.sample.earlier_repairs), _Exposure(part).expected
    repairs -= np.average(repairs, weights=expected)
    score, variance = repairs @ (np.isfinite(part.data.upper) - expected), expected @ repairs**2
    if variance > 1e-9 and _is_clear(score**2 / variance, 1, part.data.failures, 0.01):
        yield (
            f"the gaps between failures clearly {'shrink' if score > 0 else 'grow'} from one to the next, a trend that "
            f"repairs as good as new would not give; try {Option('repair', 'minimal')} or {Option('repair', 'partial')}"
            + ("; or, if the records begin after the assets were new, say when" if score > 0 else "")
        )


def repair_doubt(part: Part) -> Iterator[str]:
    estimate = part.ranked[0].estimate
    if estimate.surface.axes and estimate.surface.axes[0].name == "retained":
        low, high = estimate.interval(0)
        if high - low > 0.9:
            yield (
                f"the records cannot tell the kinds of repair apart: retained may be anything from {rounded(low, 2)} "
                f"(0 is as good as new) to {rounded(high, 2)} (1 is as bad as old); choose {Option('repair')} by what "
                "the repairs do"
            )


def warn_of_mixtures(records: Records, sample: Sample, lives: Lives, assets: Indices | None) -> None:
    """Names the ignored columns that part the lives. `assets` are those of a history's rows."""
    described = np.flatnonzero(sample.rows >= 0)
    if not len(described):
        return
    chosen = described[np.unique(np.linspace(0, len(described) - 1, MAX_LIVES).astype(int))]
    tested = 0
    for column in records.unused():
        name = records.names[column]
        if column in records.read or len(set(records.sample(column))) > 50:
            continue
        if assets is not None and is_named(name, FAILURE_CODES):
            _warn_of_codes(records, column, sample.rows[np.isfinite(lives.upper)])
            continue
        values, index = values_of(records, column, sample.rows[chosen])
        if not 1 < len(values) <= MAX_VALUES:
            continue
        tested += 1
        if tested > MAX_COLUMNS or (assets is not None and not _is_of_assets(index, assets[sample.rows[chosen]])):
            continue
        with suppress(InputError):
            for message in _parting(name, values, index, lives[chosen]):
                records.caution("mixed-lives", message, option="by")


def _is_of_assets(index: Indices, assets: Indices) -> bool:
    return len(np.unique(assets * MAX_VALUES + index)) == len(np.unique(assets))


def _warn_of_codes(records: Records, column: int, failures: Indices) -> None:
    name = records.names[column]
    codes = [code for code in values_of(records, column, failures)[0] if code != BLANK]
    if len(codes) > 1:
        records.caution(
            "mixed-failures",
            f"the failures are of {len(codes)} kinds under {name!r} ({', '.join(codes[:5])}), all pooled; "
            f"keep one with {Option('where', {name: codes[0]})}, fit each with {Option('by', name)}, or if "
            f"each repair renews the whole unit, use {Option('modes', name)}",
            option="where",
        )


def _parting(name: str, values: list[str], index: Indices, lives: Lives) -> Iterator[str]:
    """The likelihood-ratio test of a Weibull law for each value, against one for all."""
    failed = np.isfinite(lives.upper)
    failures = np.bincount(index, lives.count * failed, len(values))
    kept = np.flatnonzero(failures >= FEWEST_FAILURES)
    if len(kept) < 2:
        return
    # A column that is filled in only at a failure says how the unit failed, and not what kind it was.
    is_mode = not failed.all() and not np.isin(index[~failed], kept).any()
    if is_mode:
        fits = [_weibull(lives.censoring(index != value)) for value in kept]
        pooled = _weibull(lives.censoring(~np.isin(index, kept))).log_likelihood
        pooled += failures[kept] @ np.log(failures[kept] / failures[kept].sum())
    else:
        fits, pooled = (
            [_weibull(lives[index == value]) for value in kept],
            _weibull(lives[np.isin(index, kept)]).log_likelihood,
        )
    # Bartlett's correction, roughly, for groups of few failures.
    deviance = 2 * (sum(fit.log_likelihood for fit in fits) - pooled) / (1 + 2 * np.mean(1 / failures[kept]))
    if _is_clear(deviance, (len(kept) - 1) * (2 - is_mode), failures[kept].sum()):
        laws = "; ".join(
            f"{values[value]}: shape {rounded(fit.params['shape'], 3)}, scale {rounded(fit.params['scale'], 3)}"
            for value, fit in zip(kept[:4], fits, strict=False)
        )
        cure = f"fit them apart with {Option('by', name)}, or keep one with {Option('where', {name: values[kept[0]]})}"
        yield f"the ignored column {name!r} splits the lives into clearly different laws ({laws}); " + (
            f"count each way of failing with {Option('modes', name)}" if is_mode else cure
        )


def _weibull(lives: Lives) -> Fitted:
    return rank_laws(lives, ["weibull"], {}, False)[0][0]


def _is_clear(deviance: float, freedom: int, failures: float, level: float = SIGNIFICANT) -> bool:
    return bool(special.chdtrc(freedom, max(deviance, 0)) < level and deviance > MATERIAL * failures)


def _as_aged(part: Part) -> Lives:
    lives: Lives = part.data
    return lives.retaining(part.ranked[0].params["retained"]) if "retained" in part.ranked[0].params else lives


class _Exposure:
    """The failures that the best fit expects while the units were seen to work."""

    def __init__(self, part: Part) -> None:
        lives, fitted = _as_aged(part), part.ranked[0]
        params = fitted.estimate.params
        self._hazard = LAWS[fitted.law].model_construct(None, **params).cumulative_hazard
        self._late = np.flatnonzero(lives.entry)
        self._at_end, self._at_entry = self._hazard(lives.lower), self._hazard(lives.entry[self._late])
        self._weights = lives.count
        if part.covariates and part.covariates.names:
            self._weights = lives.count * part.covariates.factors(fitted.law, params)

    @property
    def expected(self) -> Floats:
        """Of each row."""
        spent = self._at_end.copy()
        spent[self._late] -= self._at_entry
        return np.asarray(self._weights * spent)

    def expected_until(self, age: float) -> float:
        most = self._hazard(np.array(age))
        entered = self._weights[self._late] @ np.minimum(self._at_entry, most)
        return float(self._weights @ np.minimum(self._at_end, most) - entered)
