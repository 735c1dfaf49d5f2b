"""The exact measures of periodic inspection of a gamma process.

Wear is in units of 1 / rate and time in units of 1 / shape, so only the failure level is left. Each measure is an
integral, over the wear that an inspection leaves in place, of what the next interval brings. The wears seen at all
the inspections together have the renewal density of the gamma law of one interval.
"""

import math

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.models.wear.continuous.clock import certain_failure
from optimiser.models.wear.mesh import PANEL, WearMesh

SHORT = 0.5
"""Up to this interval the renewal density comes from its branch-cut integral; beyond, from its series."""
LOG_STEP = 0.35
LOG_RATES = np.arange(-36, 48, LOG_STEP)


class ExactInspection:
    def __init__(self, level: float) -> None:
        self._mesh = mesh = WearMesh(level, 1.0, finest=1e-10)
        # The first panel is singular, but so narrow that its units count as new.
        self.wear, self.as_new = mesh.nodes[1:], float(mesh.edges[1])
        self.margins = np.append(mesh.nodes[::-1, ::-1][1:], level)
        self._fades = np.exp(-np.append(self.wear, self.as_new)[:, np.newaxis] * (1 + np.exp(LOG_RATES)))
        roots = np.arange(1, math.sqrt(certain_failure(level)) + 1.5, 1.5)
        self.times = np.concatenate([[0, 1 / 16, 1 / 4], roots**2])
        widths = np.diff(self.times)[:, np.newaxis]
        times = self.times[:-1, np.newaxis] + widths * (PANEL.nodes + 1) / 2
        self.failing = special.gammaincc(np.maximum(times, 1e-300)[:, np.newaxis], self.margins[:, np.newaxis])
        """By panel of time, margin and node of that panel."""
        self._failed = self.failing * widths[..., np.newaxis] / 2
        whole = self._failed @ PANEL.weights
        self._downtime_before = np.cumsum(whole, axis=0) - whole

    def measures(self, interval: float, xi: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Per cycle: the intervals begun, the failures, the time worked and the time spent failed."""
        covered = min(interval, self.times[-1])
        panel = min(int(np.searchsorted(self.times, covered, side="right")), len(self.times) - 1) - 1
        local = 2 * (covered - self.times[panel]) / (self.times[panel + 1] - self.times[panel]) - 1
        # Less the weights at the panel's start, which are 0 but for rounding that a tiny interval would magnify.
        weights = np.diff(PANEL.partial_weights(np.array([-1, min(local, 1.0)])), axis=0)[0]
        down = np.maximum(self._downtime_before[panel] + self._failed[panel] @ weights, 0)
        failing = special.gammaincc(covered, self.margins)
        brings = np.stack([np.ones_like(down), failing, covered - down, down])
        density, near_new = self._renewal(covered)
        later = self.below(brings[:, :-1] * density.ravel(), near_new * brings[:, -1:], xi)
        begun, failures, worked, failed = brings[:, -1:] + later
        return begun, np.minimum(failures, 1), worked, failed + (interval - covered)

    def below(self, densities: Floats, near_new: Floats, xi: Floats) -> Floats:
        """The integral up to each `xi` of each density over the wear, with its mass among the units as good as new."""
        integrands = densities.reshape(-1, *self.wear.shape) * (self._mesh.widths[1:, np.newaxis] / 2)
        whole = integrands @ PANEL.weights
        panels, places = self._mesh.locate(np.maximum(xi, self.as_new))
        within = np.einsum("mxn,xn->mx", integrands[:, panels - 1], PANEL.partial_weights(places))
        worn = (np.cumsum(whole, axis=1) - whole)[:, panels - 1] + within + near_new
        return np.where(xi > 0, np.maximum(worn, 0), 0)

    def _renewal(self, interval: float) -> tuple[Floats, float]:
        """The density of inspections by the wear seen, and how many of them see a unit as good as new."""
        if interval <= SHORT:
            angle, rates = math.pi * interval, np.exp(LOG_RATES)
            gap = 4 * (np.sinh(interval * LOG_RATES / 2) ** 2 + math.sin(angle / 2) ** 2)
            cut = LOG_STEP / math.pi * rates * math.sin(angle) / gap
            density = 1 / interval + (self._fades[:-1] @ cut).reshape(self.wear.shape)
            return density, float((self.as_new + (1 - interval) / 2) / interval - self._fades[-1] @ (cut / (1 + rates)))
        density = np.full(self.wear.shape, 1 / interval)
        rippling = self.wear * (1 - math.cos(2 * math.pi / max(interval, 4))) < 36
        wear = self.wear[rippling][:, np.newaxis]
        reach = 8 * math.sqrt(wear.max()) + 15
        first = np.maximum((wear - reach) // interval, 1).astype(int)
        terms = first + np.arange(math.ceil((reach + min(reach, wear.max())) / interval) + 1)
        shapes = interval * np.arange(1, terms.max() + 1)
        exponents = (shapes[terms - 1] - 1) * np.log(wear) - wear - special.gammaln(shapes)[terms - 1]
        density[rippling] = np.exp(exponents).sum(axis=1)
        return density, float(special.gammainc(interval * np.arange(1, 5), self.as_new).sum())
