"""A way to sum over a million values as quickly as over a few thousand."""

from dataclasses import dataclass

import numpy as np

from optimiser.core.contract.space import Floats

BINS = 256


@dataclass(frozen=True)
class Weighted:
    """Distinct positive values in order, and how often each occurs."""

    values: Floats
    weights: Floats

    @classmethod
    def of(cls, values: Floats, weights: Floats) -> "Weighted":
        if (weights == 1).all():
            distinct, counts = np.unique(values, return_counts=True)
            return cls(distinct, counts.astype(float))
        distinct, index = np.unique(values, return_inverse=True)
        return cls(distinct, np.bincount(index, weights).astype(float))

    def condensed(self, edge: float = 0.0) -> "Weighted":
        """Fewer values, over which a smooth function has the same sum. It may be singular at 0 and just below `edge`.

        The values of each narrow bin give way to the two that have their first three moments: a Gauss rule.
        """
        values, weights = self.values, self.weights
        if len(values) <= 8 * BINS:
            return self
        ends = np.geomspace(values[0], values[-1], BINS), edge + values[-1] * np.geomspace(1e-9, 1, BINS)
        ranks = np.arange(0, len(values), len(values) // BINS)
        starts = np.unique(np.concatenate([ranks, np.searchsorted(values, np.concatenate(ends))]))
        starts = starts[starts < len(values)]
        total = np.add.reduceat(weights, starts)
        mean = np.add.reduceat(weights * values, starts) / total
        offset = values / np.repeat(mean, np.diff(starts, append=len(values))) - 1
        squares = weights * offset * offset
        sd = np.sqrt(np.add.reduceat(squares, starts) / total)
        spread = sd > 1e-12
        half_skew = np.where(spread, np.add.reduceat(squares * offset, starts) / total, 0) / (2 * sd**3 + ~spread)
        root = np.sqrt(1 + half_skew**2)
        nodes = mean * (1 + sd * np.stack([half_skew - root, half_skew + root]))
        shares = np.stack([root + half_skew, root - half_skew]) / (2 * root)
        return Weighted(nodes.T.ravel(), (total * shares).T.ravel())
