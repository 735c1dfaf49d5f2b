"""Plots of lives against their fits."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter

from optimiser.core.contract.space import Floats
from optimiser.core.messages.text import harmless, rounded
from optimiser.fitting.common import Part
from optimiser.fitting.inference.estimate import Params
from optimiser.fitting.lives.nonparametric import failed_share, mean_cumulative
from optimiser.models.lifetime import LAWS
from optimiser.output.plotting import COLOURS, INK
from optimiser.records.lives import Lives

MAX_LAWS, MAX_PARTS, DRAWS = 4, len(COLOURS), 400
SHARES = np.array([1e-6, 1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.632, 0.9, 0.99])
GREEK = {"shape": "\u03b2", "scale": "\u03b7"}


def probability_plot(axes: Axes, parts: Sequence[Part], label: str) -> None:
    """On Weibull paper, where a Weibull law is a straight line of slope beta."""
    seen: list[float] = []
    for part, colour in zip(parts, COLOURS, strict=False):
        ages, shares = _observed(part)
        # Each failure is drawn halfway up its step, as median ranks nearly do.
        shares = shares[1:] if _is_bounded(_lives(part)) else (shares[1:] + shares[:-1]) / 2
        shown = (shares > 1e-9) & (shares < 1 - 1e-9)
        ages, hazards = ages[shown], -np.log1p(-shares[shown])
        first, last = (ages[0], ages[-1]) if ages.size else (_lives(part).lower.max(),) * 2
        grid, best = np.geomspace(first / 2, last * 1.5, 200), part.ranked[0]
        line = _hazard(part, best.law, best.estimate.params, grid)
        axes.plot(grid, line, color=colour, label=_legend(part))
        axes.plot(ages, hazards, "o", color=colour if part.name else INK, markersize=3.5)
        if best.estimate.surface.axes:
            drawn = [
                _hazard(part, best.law, each, grid) for each in best.estimate.draws(np.random.default_rng(0), DRAWS)
            ]
            bounds = np.percentile(np.nan_to_num(drawn, posinf=1e300), [2.5, 97.5], axis=0)
            axes.fill_between(
                grid, *bounds, color=colour, alpha=0.15, lw=0, label="95% bounds" if len(parts) == 1 else ""
            )
        seen += hazards.tolist() or [max(line[100], 1e-6)]
    axes.set(xscale="log", yscale="log", xlabel=label, ylabel="share failed" + _averaged(parts))
    axes.set_yticks(-np.log1p(-SHARES), [f"{rounded(100 * share, 3)}%" for share in SHARES])
    axes.set_yticks([], minor=True)
    axes.set_ylim(min(seen) / 3, max(seen) * 4)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if np.ptp(np.log10(axes.get_xlim())) < 3 else (1,)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: rounded(value)))
    axes.xaxis.set_minor_formatter(NullFormatter())


def share_failed(axes: Axes, parts: Sequence[Part], label: str) -> None:
    """With one part, the next best laws are drawn too."""
    for part, colour in zip(parts, COLOURS, strict=False):
        lives, (ages, shares) = _lives(part), _observed(part)
        oldest, fits = max(lives.lower.max(), ages.max(initial=0)), part.ranked[: MAX_LAWS if len(parts) == 1 else 1]
        grid = np.linspace(0, 1.05 * oldest, 400)
        for rank, fit in enumerate(fits):
            name = _name(part) or (f"{fit.law} (AIC +{fit.aic - fits[0].aic:.1f})" if rank else fit.law)
            failed, style = -np.expm1(-_hazard(part, fit.law, fit.estimate.params, grid)), "--" if rank else "-"
            axes.plot(grid, failed, style, lw=1 if rank else 2.2, color=COLOURS[rank] if rank else colour, label=name)
        ink, method = colour if part.name else INK, "Turnbull" if _is_bounded(lives) else "Kaplan-Meier"
        name = f"records ({method})" if not part.name else ""
        if _is_bounded(lives):
            axes.plot(ages, shares[1:], "o", color=ink, markersize=4, label=name)
        else:
            axes.step(
                [lives.entry.min(), *ages, oldest], [*shares, shares[-1]], where="post", color=ink, lw=1.2, label=name
            )
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlabel=label, ylabel="share failed" + _averaged(parts), xlim=(0, None), ylim=(0, None))


def cumulative_failures(axes: Axes, parts: Sequence[Part], repair: str | None, label: str) -> None:
    """The mean cumulative function since a unit was installed or replaced as planned."""
    for part, colour in zip(parts, COLOURS, strict=False):
        assert part.sample
        lives, best = part.sample.lives.censoring(np.isinf(part.data.upper)), part.ranked[0]
        ages, counts = mean_cumulative(lives)
        name = "records (Nelson)" if not part.name else ""
        axes.step([0, *ages], [0, *counts], where="post", color=colour if part.name else INK, lw=1.2, label=name)
        retained, grid = best.params.get("retained", 1 if repair == "minimal" else 0), np.linspace(0, ages[-1], 100)
        if best.effects or lives.failures < part.sample.lives.failures:
            expected = _compensator(part, lives, grid, retained)
        else:
            expected = _law(best.law, dict(best.params)).repairs(grid, retained)
        axes.plot(grid, expected, color=colour, lw=2.2, label=_name(part) or "expected by the fit")
    axes.set(xlabel=f"{label}, since new or a planned replacement", ylabel="mean cumulative failures per unit")


def totals_plot(axes: Axes, parts: Sequence[Part]) -> None:
    for row, part in enumerate(parts):
        fit = part.ranked[0].report()
        axes.plot(fit.intervals.get("rate", []), [row] * len(fit.intervals.get("rate", [])), color=COLOURS[0])
        axes.plot(fit.params["rate"], row, "o", color=COLOURS[0])
    axes.set_yticks(range(len(parts)), [_name(part) or "all" for part in parts])
    axes.set(xlabel="failures per unit of exposure, with 95% intervals", xlim=(0, None))


def _compensator(part: Part, lives: Lives, grid: Floats, retained: float) -> Floats:
    """The fitted hazard of the units that were running, averaged over them and summed over time."""
    best, lost = part.ranked[0], (1 - retained) * lives.entry
    hazard, factors = (
        _law(best.law, best.estimate.params).cumulative_hazard,
        _factors(part, best.law, best.estimate.params),
    )
    clocks = [np.clip(time, lives.entry, lives.lower) for time in grid]
    spent, running = np.diff([[(factors * hazard(clock - lost)).sum(), clock.sum()] for clock in clocks], axis=0).T
    return np.append(0, np.cumsum(spent * np.diff(grid) / np.maximum(running, 1e-300)))


def _law(law: str, params: Params) -> Any:
    return LAWS[law].model_construct(None, **params)


def _factors(part: Part, law: str, params: Params) -> Floats:
    if not (part.covariates and part.covariates.names):
        return np.ones(1)
    return part.covariates.factors(law, params)


def _hazard(part: Part, law: str, params: Params, ages: Floats) -> Floats:
    """With conditions, that of the records' own mix of units."""
    factors = _factors(part, law, params)
    hazards = np.outer(_law(law, params).cumulative_hazard(ages), factors[:: len(factors) // 200 + 1])
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log1p(np.expm1(-hazards).mean(axis=1)) if len(factors) > 1 else hazards[:, 0])


def _lives(part: Part) -> Lives:
    lives: Lives = part.data
    return lives.retaining(part.ranked[0].params.get("retained", 1))


def _observed(part: Part) -> tuple[Floats, Floats]:
    """The ages at failure, and the share failed before each and at the last."""
    lives, best = _lives(part), part.ranked[0]
    ages, shares = failed_share(lives)
    # The records say nothing of the ages before the first entry, so the best law stands in for those.
    start = math.exp(-_hazard(part, best.law, best.estimate.params, lives.entry.min(keepdims=True))[0])
    return ages, 1 - start * (1 - np.concatenate([[0], shares]))


def _is_bounded(lives: Lives) -> bool:
    return bool(((lives.lower < lives.upper) & np.isfinite(lives.upper)).any())


def _name(part: Part) -> str:
    return harmless(part.name)[:30].lstrip("_")


def _legend(part: Part) -> str:
    best = part.ranked[0]
    figures = {GREEK[name]: best.params[name] for name in GREEK if best.law == "weibull"}
    figures |= {name.replace("_", " "): value for name, value in best.derived.items() if not part.name}
    figures.pop("beta", None)
    return (
        f"{_name(part) or best.law}: " + ", ".join(f"{name} {rounded(value, 3)}" for name, value in figures.items())
        if figures
        else f"{_name(part)} {best.law}".strip()
    )


def _averaged(parts: Sequence[Part]) -> str:
    return ", over all the conditions" if parts[0].ranked[0].effects else ""
