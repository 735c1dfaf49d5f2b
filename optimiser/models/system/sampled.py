"""Student's copula and correlation matrices, whose hidden cause has too many dimensions to integrate exactly."""

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.models.system.chances import Chances, Figure
from optimiser.models.system.copulas import Copula, Gaussian, normal_chances, over_nodes
from optimiser.models.system.dependence import Dependence
from optimiser.models.system.diagram import Indices
from optimiser.models.system.numerics import log_mean

BATCHES = 8
"""Independent sets of draws. The spread of a figure among them gives its standard error."""
LATTICE_DIMENSIONS = 3
"""Up to so many, a shifted lattice beats scrambled Sobol points."""


class Sampled(Copula):
    """Only the common factors are drawn, at evenly spread points; each component's own noise is integrated."""

    sampled = True

    def __init__(self, dependence: Dependence, n: int, draws: int) -> None:
        self.nodes, self._df = draws, dependence.df
        rho = dependence.common_rho
        if rho is not None:
            self._own, self._loadings, self._mean_rho = 1 - rho, np.array([[math.sqrt(rho)]]), rho
            return
        matrix = np.broadcast_to(np.asarray(dependence.rho, float), (n, n)).copy()
        np.fill_diagonal(matrix, 1)
        values, vectors = np.linalg.eigh(matrix)
        common = np.flatnonzero(values > values[0] + 1e-12)[::-1]
        self._own, self._loadings = values[0], vectors[:, common] * np.sqrt(values[common] - values[0])
        self._mean_rho, self.exchangeable = (matrix.sum() - n) / (n * n - n), False

    def expect(self, figure: Figure, marginals: Chances, batch: Indices) -> Floats:
        lesser = marginals.min(axis=0)
        if self._df is None:
            depth = -special.ndtri_exp(lesser)
        else:
            depth = np.where(lesser > -690, abs(special.stdtrit(self._df, np.exp(lesser))), np.inf)
        thresholds = np.where(marginals[0] < marginals[1], depth, -depth)[..., np.newaxis]
        shifts, scales, log_weights = self._draws
        margins = (thresholds * scales[batch] - shifts[:, batch]) / math.sqrt(self._own)
        return log_mean(over_nodes(figure, normal_chances(margins)), log_weights[batch])

    def in_the_tails(self) -> Copula:
        # Under Student's copula, extremes come all together.
        rho = 0.9999 if self._df else self._mean_rho
        return Gaussian(rho) if rho > 1e-9 else Copula()

    @cached_property
    def _draws(self) -> tuple[Floats, Floats, Floats]:
        """By batch and draw: the common part of each component's normal, the scale of its threshold, the weight."""
        factors = self._loadings.shape[1]
        dimensions = factors + bool(self._df)
        streams = [np.random.default_rng([20, batch]) for batch in range(BATCHES)]
        if dimensions <= LATTICE_DIMENSIONS:
            lattice = _lattice(self.nodes, dimensions)
            points = np.stack([(lattice + rng.random(dimensions)) % 1 for rng in streams])
        else:
            from scipy.stats import qmc

            points = np.stack([qmc.Sobol(dimensions, seed=rng).random(self.nodes) for rng in streams]) + 2.0**-31
        # Drawing too widely, and weighting back, reaches further into the tails and makes the integrand smoother.
        width = 1 + (2 if dimensions <= LATTICE_DIMENSIONS else 1) / (factors + 1)
        normals = width * special.ndtri(points[..., dimensions - factors :])
        log_weights = (normals**2).sum(axis=-1) * (width**-2 - 1) / 2
        scales = np.ones_like(log_weights)
        if self._df:
            point = points[..., 0]
            chi_square = 2 * special.gammaincinv(self._df / 2, np.minimum(special.betainc(4, 3, point), 1 - 1e-16))
            scales = np.maximum(np.sqrt(chi_square / self._df), 1e-150)
            log_weights += np.log(point**3 * (1 - point) ** 2)
        return np.moveaxis(normals @ self._loadings.T, -1, 0), scales, log_weights


@lru_cache(8)
def _lattice(size: int, dimensions: int) -> Floats:
    """The evenest of some Korobov lattices, by its worst error on smooth periodic functions."""

    def points(multiplier: int) -> Floats:
        return np.outer(np.arange(size), [pow(multiplier, power, size) for power in range(dimensions)]) % size / size

    candidates = map(points, range(1, size // 2, 2 * (size // 1024) + 2))
    return min(candidates, key=lambda x: (1 + 2 * math.pi**2 * (x * x - x + 1 / 6)).prod(axis=1).sum())


def mean_and_error(by_batch: Floats) -> tuple[Floats, Floats]:
    """Over the first axis, which has one entry for an exact figure."""
    mean = by_batch.mean(axis=0)
    if len(by_batch) == 1:
        return mean, np.zeros_like(mean)
    return mean, np.where(np.isfinite(mean), by_batch, 0).std(axis=0, ddof=1) / math.sqrt(len(by_batch))
