"""Adaptive integration and interpolation, on Chebyshev's points."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from optimiser.core.contract.space import Floats
from optimiser.models.chebyshev import ChebyshevPanel
from optimiser.models.system.chances import in_pieces, log_sum
from optimiser.models.system.diagram import Indices

PANEL = ChebyshevPanel(17)
NODES, FINE, COARSE = (PANEL.nodes + 1) / 2, PANEL.weights / 2, ChebyshevPanel(9).weights / 2
MAX_HALVINGS = 64
MAX_OPEN_PANELS = 256


def log_integral(function: Callable[[Floats, Indices], Floats], edges: Floats, start: Floats | None = None) -> Floats:
    """Integrals to relative accuracy, by figure and case, added to `start`. All are given as logs.

    Each case has a row of edges. `function` takes a row of nodes for each panel, with the panel's case, and puts an
    axis of figures in front. The nodes include the edges, so a peak next to one is seen from both sides.
    """
    case = np.repeat(np.arange(len(edges)), edges.shape[1] - 1)
    low, width = edges[:, :-1].ravel(), np.diff(edges).ravel()
    done = start
    for halvings in range(MAX_HALVINGS + 1):
        logs = function(low[:, np.newaxis] + width[:, np.newaxis] * NODES, case)
        peak = np.maximum(logs.max(axis=-1), -1e300)
        values, scale = np.exp(logs - peak[..., np.newaxis]), peak + np.log(width)
        fine = values @ FINE
        sums, errors = np.log(fine) + scale, np.log(abs(fine - values[..., ::2] @ COARSE)) + scale
        done = np.full((len(logs), len(edges)), -np.inf) if done is None else done
        total = _add_by_case(done, case, sums)[:, case]
        # Large logs and large nodes are themselves rounded, which no halving mends.
        tolerance = np.log(np.minimum(2e-9 + 1e-14 * (abs(total) + abs(low)), 0.01))
        rough = (errors > total + tolerance) & (peak - logs.min(axis=-1) > 1e-11 * abs(peak))
        split = rough.any(axis=0) & (width > 1e-13 * abs(low)) & (halvings < MAX_HALVINGS)
        split &= np.bincount(case, split)[case] <= MAX_OPEN_PANELS
        done = _add_by_case(done, case[~split], sums[:, ~split])
        if not split.any():
            break
        case, width = np.tile(case[split], 2), np.tile(width[split] / 2, 2)
        low = np.concatenate([low[split], low[split] + width[: split.sum()]])
    assert done is not None
    return done


def _add_by_case(totals: Floats, case: Indices, logs: Floats) -> Floats:
    totals = totals.copy()
    np.logaddexp.at(totals.T, case, logs.T)
    return totals


@dataclass(frozen=True)
class PiecewisePolynomial:
    """A polynomial between each two edges, and a straight line beyond the first and the last."""

    edges: Floats
    coefficients: Floats
    """By degree and panel."""

    def __call__(self, x: Floats) -> Floats:
        inside = np.clip(x, self.edges[0], self.edges[-1])
        return self._within(self.coefficients, inside) + (x - inside) * np.where(x < inside, *self.end_slopes)

    def slope(self, x: Floats) -> Floats:
        inside = np.clip(x, self.edges[0], self.edges[-1])
        return np.where(x == inside, self._within(self._slopes, inside), np.where(x < inside, *self.end_slopes))

    def inverse(self, y: Floats) -> Floats:
        """For a rising curve: a table brackets the answer, and Newton's method finishes."""
        xs, ys = self._table
        inside = np.clip(y, ys[0], ys[-1])
        after = np.clip(np.searchsorted(ys, inside), 1, len(xs) - 1)
        low, high, rise = xs[after - 1], xs[after], np.maximum(ys[after] - ys[after - 1], 1e-300)
        x = low + (inside - ys[after - 1]) / rise * (high - low)
        for _ in range(2):
            slope = np.maximum(self._within(self._slopes, x), 1e-300)
            x = np.clip(x - (self._within(self.coefficients, x) - inside) / slope, low, high)
        return np.asarray(x + (y - inside) / np.where(y < inside, *self.end_slopes))

    @cached_property
    def end_slopes(self) -> tuple[float, float]:
        """Over a stretch, since the last values may be the least accurate."""
        span = min(4.0, (self.edges[-1] - self.edges[0]) / 64)
        ends = self._within(self.coefficients, self.edges[[0, 0, -1, -1]] + [0, span, -span, 0])
        return max(float(ends[1] - ends[0]) / span, 1e-300), max(float(ends[3] - ends[2]) / span, 1e-300)

    @cached_property
    def _slopes(self) -> Floats:
        return np.asarray(chebyshev.chebder(self.coefficients) * 2 / np.diff(self.edges))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        xs = np.append(np.linspace(self.edges[:-1], self.edges[1:], 256, endpoint=False).T, self.edges[-1])
        return xs, np.maximum.accumulate(self._within(self.coefficients, xs))

    def _within(self, coefficients: Floats, x: Floats) -> Floats:
        def of(cases: slice) -> Floats:
            some = flat[cases]
            panel = np.searchsorted(self.edges[1:-1], some, side="right")
            low, high = self.edges[panel], self.edges[panel + 1]
            place = 2 * (some - low) / (high - low) - 1
            return np.asarray(chebyshev.chebval(place, coefficients.take(panel, axis=1), tensor=False))

        flat = np.ravel(x)
        return in_pieces(of, flat.size, 128).reshape(np.shape(x))


def tabulate(
    function: Callable[[Floats], tuple[Floats, Floats, Floats]], edges: Floats, most_panels: int = 2000
) -> tuple[list[PiecewisePolynomial], float]:
    """Curves on shared panels, which are halved until the first fits; and its worst misfit if the panels ran out.

    `function` gives a row of values for each curve, the error to allow, and how far rounding may have moved x.
    """
    low, high, lows, kept, misfit = edges[:-1], edges[1:], [], [], 0.0
    while low.size:
        nodes = low[:, np.newaxis] + (high - low)[:, np.newaxis] * NODES
        values, allowed, blur = (np.reshape(part, (-1, *nodes.shape)) for part in function(nodes.ravel()))
        coefficients = values @ PANEL.to_coefficients.T
        slope = np.ptp(values[0], axis=1, keepdims=True) / (high - low)[:, np.newaxis]
        error = abs(coefficients[0, :, -3:]).max(axis=1)
        split = (error > np.median(allowed[0] + slope * blur[0], axis=1)) & (high - low > 64 * blur[0].max(axis=1))
        most_panels = most_panels - low.size
        if most_panels < 2 * split.sum():
            misfit, split = float(error[split].max(initial=0)), np.zeros_like(split)
        lows.append(low[~split])
        kept.append(coefficients[:, ~split])
        middle = (low + high)[split] / 2
        low, high = np.concatenate([low[split], middle]), np.concatenate([middle, high[split]])
    starts = np.concatenate(lows)
    order = np.argsort(starts)
    edges = np.append(starts[order], edges[-1])
    return [PiecewisePolynomial(edges, rows[order].T.copy()) for rows in np.concatenate(kept, axis=1)], misfit


def log_mean(logs: Floats, log_weights: Floats) -> Floats:
    """Over the last axis."""
    return log_sum(logs + log_weights) - log_sum(log_weights)
