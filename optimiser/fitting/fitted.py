"""The results of fitting."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from optimiser.core.display import Row, Tabular, row_of
from optimiser.core.messages.diagnostics import Diagnostic
from optimiser.fitting.covariates import EFFECT, SCALING, Covariates
from optimiser.fitting.inference.estimate import Z95, Estimate

NUDGE = 1e-5


@dataclass(frozen=True, kw_only=True)
class Fit(Tabular):
    """One model's estimates."""

    law: str
    """A lifetime law, or gamma-process, or monitoring-log."""
    params: Mapping[str, float]
    intervals: Mapping[str, Sequence[float]]
    """The 95% interval of each parameter that was not held fixed."""
    log_likelihood: float
    aic: float
    derived: Mapping[str, float] = field(default_factory=dict)
    """Figures that follow from the parameters, by the names that engineers use."""
    effects: Mapping[str, Any] = field(default_factory=dict)
    """What each condition adds to the hazard's logarithm: a number, or for a text column one for each value."""
    reference: Mapping[str, float] = field(default_factory=dict)
    """The conditions at which `params` hold, where that is not at 0."""

    _brief = ("law", "params", "effects", "aic")


@dataclass(frozen=True, kw_only=True)
class Group:
    """The fits of one value of a column, or of one way of failing."""

    group: str
    fits: tuple[Fit, ...] = ()
    summary: str = ""
    counts: Mapping[str, int] = field(default_factory=dict)
    error: str | None = None
    """Why there are no fits."""


@dataclass(frozen=True, kw_only=True)
class Fits(Tabular):
    """What a file of records gives."""

    fits: tuple[Fit, ...]
    """The best AIC first. Empty if there are `groups`."""
    tables: Mapping[str, Mapping[str, Any]]
    """The best fit, as the tables of a study file."""
    file: str
    sha256: str
    summary: str
    """How the file was read, in words."""
    columns: Mapping[str, str]
    """The column that took each role."""
    ignored: tuple[str, ...]
    counts: Mapping[str, int]
    left_out: Mapping[str, str]
    """Why each law that is not among the fits has no estimate."""
    cautions: tuple[str, ...]
    groups: tuple[Group, ...] = ()
    orders: Mapping[str, int] = field(default_factory=dict)
    """For lives or work orders: the rows `read`, and those of each fate, which add up to them."""
    diagnostics: tuple[Diagnostic, ...] = field(default=(), compare=False)
    """Each warning and note that was given while it was made."""

    _brief = ("summary", "tables", "fits", "groups")
    _shown = ("group", "error", "law", "params", "effects", "log_likelihood", "aic")

    def _rows(self) -> Iterable[Row]:
        yield from map(row_of, self.fits)
        for group in self.groups:
            for row in map(row_of, group.fits) if group.fits else [{"error": group.error}]:
                yield {"group": group.group, **row}


@dataclass(frozen=True)
class Fitted:
    """A model's estimates with the likelihood behind them, from which intervals and draws are found when wanted."""

    law: str
    params: Mapping[str, float]
    log_likelihood: float
    estimate: Estimate
    derived: Mapping[str, float] = field(default_factory=dict)
    effects: Mapping[str, Any] = field(default_factory=dict)
    reference: Mapping[str, float] = field(default_factory=dict)
    covariates: Covariates | None = None
    """With these, `params` may hold at other conditions than the estimate's own."""

    @property
    def aic(self) -> float:
        return 2 * len(self.estimate.surface.axes) - 2 * self.log_likelihood

    def report(self) -> Fit:
        found = self.estimate.intervals()
        intervals = {name: found[name] for name in self.params if name in found}
        if self.covariates and self.covariates.centre(self.law) != self.reference:
            intervals[SCALING[self.law]] = self._interval_at_zero(self.covariates)
        for key in (key for key in found if key.startswith(EFFECT)):
            intervals[key if key.removeprefix(EFFECT) in self.params else key.removeprefix(EFFECT)] = found[key]
        return Fit(
            law=self.law,
            params=self.params,
            intervals=intervals,
            log_likelihood=self.log_likelihood,
            aic=self.aic,
            derived=self.derived,
            effects=self.effects,
            reference=self.reference,
        )

    def _interval_at_zero(self, covariates: Covariates) -> tuple[float, float]:
        """By the delta method, on the logarithm of the parameter that carries the law to where all conditions are 0."""
        surface, peak, name = self.estimate.surface, self.estimate.peak, SCALING[self.law]
        value, variance = self.params[name], 0.0
        for direction in peak.widths.T / math.sqrt(surface.size):
            nudged, reference = covariates.presented(self.law, surface.params(peak.point + NUDGE * direction))
            variance += 0 if reference else (math.log(nudged[name] / value) / NUDGE) ** 2
        margin = math.exp(min(Z95 * math.sqrt(variance), 400))
        return value / margin, value * margin
