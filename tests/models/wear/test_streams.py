import numba
import numpy as np
import pytest
from scipy import stats

from optimiser.models.wear.streams import TAIL, gamma, normal, seeds_from, symmetric_beta


@numba.njit
def normals(stream, count):
    values = np.empty(count)
    for index in range(count):
        stream, values[index] = normal(stream)
    return values


@numba.njit
def first_draws(seeds, shape):
    values = np.empty((2, len(seeds)))
    for index in range(len(seeds)):
        stream, values[0, index] = gamma(seeds[index], shape)
        values[1, index] = symmetric_beta(stream, shape)[1]
    return values


def test_normals_follow_their_law_into_the_tail():
    values = normals(np.uint64(1), 4_000_000)
    counts = np.histogram(values, stats.norm.ppf(np.linspace(0, 1, 1001)))[0]
    assert stats.chisquare(counts).pvalue > 1e-3
    tail = abs(values[abs(values) > TAIL])
    assert stats.binomtest(tail.size, values.size, 2 * stats.norm.sf(TAIL)).pvalue > 1e-3
    assert stats.kstest(tail, stats.truncnorm(TAIL, np.inf).cdf).pvalue > 1e-3
    assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 2e-3


@pytest.mark.parametrize("shape", [0.2, 0.999, 1.0, 1.001, 3.7, 5000.0])
def test_gammas_and_betas_follow_their_laws(shape):
    gammas, betas = first_draws(seeds_from(np.random.default_rng(2), 100_000), shape)
    assert stats.kstest(gammas, stats.gamma(shape).cdf).pvalue > 1e-3
    assert stats.kstest(betas, stats.beta(shape, shape).cdf).pvalue > 1e-3


def test_a_beta_of_tiny_shape_is_a_fair_coin():
    betas = first_draws(seeds_from(np.random.default_rng(3), 100_000), 1e-9)[1]
    assert betas.mean() == pytest.approx(0.5, abs=0.006)
    assert np.isin(betas, [0, 1]).mean() > 0.999
