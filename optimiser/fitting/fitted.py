"""The results of fitting."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from optimiser.core.display import Row, Tabular, row_of
from optimiser.fitting.covariates import EFFECT
from optimiser.fitting.inference.estimate import Estimate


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

    @property
    def aic(self) -> float:
        return 2 * len(self.estimate.surface.axes) - 2 * self.log_likelihood

    def report(self) -> Fit:
        found = self.estimate.intervals()
        intervals = {name: found[name] for name in self.params if name in found}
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
        )
