"""Partial repair of very many lives is fitted on a few that stand for them."""

import numpy as np
import pytest

import optimiser
from optimiser.fitting.covariates import Covariates
from optimiser.fitting.inference import correction
from optimiser.fitting.lives import regression
from optimiser.fitting.lives.ranking import rank_laws
from optimiser.records.lives import Lives


def repaired(shape, retained, units=1500):
    rng, age, rows = np.random.default_rng(1), np.zeros(units), []
    for _ in range(4):
        gap = 300 * ((retained * age / 300) ** shape + rng.exponential(size=units)) ** (1 / shape) - retained * age
        rows.append((age + np.minimum(gap, 350), np.where(gap < 350, age + gap, np.inf), np.ones(units), age))
        age = rows[-1][0]
    return Lives(*map(np.concatenate, zip(*rows, strict=True)))


@pytest.mark.parametrize(
    ("law", "shape", "retained", "largest_error"),
    [("weibull", 2.5, 0.3, 1e-4), ("weibull", 9, 0.05, 1e-4), ("weibull", 0.7, 1, 1e-4), ("lognormal", 2, 0, 1e-4),
     ("weibull", 2.5, 0.3, 0)],
)  # fmt: skip
def test_the_fit_is_that_of_every_life(monkeypatch, law, shape, retained, largest_error):
    lives = repaired(shape, retained)
    no_conditions = Covariates(np.empty((len(lives.count), 0)), (), {})
    monkeypatch.setattr(correction, "LARGEST_ERROR", largest_error)
    fits = []
    for many in np.inf, 0:
        monkeypatch.setattr(regression, "MANY_LIVES", many)
        fits.append(rank_laws(lives, [law], {}, False, no_conditions, partial_repair=True)[0][0].report())
    exact, quick = fits
    assert quick.log_likelihood == pytest.approx(exact.log_likelihood, abs=1e-4)
    for name, (low, high) in exact.intervals.items():
        within = 1e-3 * (high - low)
        assert quick.params[name] == pytest.approx(exact.params[name], abs=within)
        assert quick.intervals[name] == pytest.approx((low, high), abs=within)


@pytest.mark.parametrize("follow_up_share", [0, 0.2])
def test_the_early_failures_of_a_unit_that_is_not_made_new_are_no_follow_ups(follow_up_share):
    rng, units = np.random.default_rng(3), 3000
    ages = [np.zeros(units)]
    for _ in range(5):
        kept = 0.6 * ages[-1]
        ages.append(ages[-1] + 300 * ((kept / 300) ** 2.5 + rng.exponential(size=units)) ** 0.4 - kept)
    days, assets = (np.array(ages) - ages[-1]).ravel(), np.tile(np.arange(units), 6)
    followed = np.flatnonzero((rng.random(len(days)) < follow_up_share) & (days < -3))
    followed = followed[followed >= units]
    days, assets = np.append(days, days[followed] + 2), np.append(assets, assets[followed])
    orders = {
        "asset": assets,
        "date": np.datetime64("2024-01-01T12:00:00") + (86_400 * days).astype(int),
        "event": np.where(np.arange(len(days)) < units, "installed", "failed"),
    }
    result = optimiser.fit(orders, law="weibull", as_of="2024-01-01", repair="partial")
    assert ("follow-ups" in [said.code for said in result.diagnostics]) == bool(follow_up_share)
    if not follow_up_share:
        low, high = result.fits[0].intervals["retained"]
        assert low < 0.6 < high
