"""Partial repair of very many lives is fitted on a few that stand for them."""

import numpy as np
import pytest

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
