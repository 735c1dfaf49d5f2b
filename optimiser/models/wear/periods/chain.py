"""The exact law of a working unit's wear, period by period, for any shape.

The chance of surviving shocks factorises. The part that depends on age is left to the caller; the parts that depend
on stress and on wear are weights in the chain.
"""

import math
from functools import lru_cache

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import Declined
from optimiser.models.wear.mesh import PANEL, WearMesh

NEGLIGIBLE = 1e-14
MAX_PERIODS = 20_000
MAX_STEPS = 20_000
"""The greatest rate * failure_level, which sets the size of the mesh."""
CACHE_BYTES = 2**28


class WearChain:
    """A period adds Gamma(shape, rate) with weight `calm`, and Gamma(shape + extra, rate) with weight `stressed`."""

    def __init__(
        self, shape: float, extra: float, rate: float, level: float, per_wear: float, calm: float, stressed: float
    ) -> None:
        # Shocks thin out the worn units, which steepens the law as a greater rate would.
        steepest = rate + per_wear + math.sqrt(60 * rate * per_wear / max(shape, 1))
        if steepest * level > MAX_STEPS:
            raise Declined(f"wear.rate * wear.failure_level is beyond the limit of {MAX_STEPS}; check their units")
        self._mesh = mesh = WearMesh(level, steepest, finest=1e-9 if shape % 1 or extra % 1 else 0.1)
        self._per_wear = per_wear
        steps = [mesh.thinned(mesh.convolution(a, rate), per_wear) for a in dict.fromkeys([shape, shape + extra])]
        step = calm * steps[0] + stressed * steps[-1]
        laws = [np.ones(mesh.nodes.size)]
        while laws[-1][-1] > NEGLIGIBLE:
            if len(laws) > MAX_PERIODS:
                raise Declined(f"a unit may last beyond the limit of {MAX_PERIODS} periods; count in longer ones")
            laws.append(step @ laws[-1])
        # By period n, then the weight of the working units with each wear or less: of all, and of those just stressed.
        by_period = np.array(laws)
        kinds = [by_period, np.vstack([0 * laws[0], stressed * by_period[:-1] @ steps[-1].T])] if extra else [by_period]
        self._laws = np.array(kinds).reshape(len(kinds), len(laws), *mesh.nodes.shape)
        self._stressed_share = None if extra else stressed / (calm + stressed) if stressed else 0.0
        self._blocks = lru_cache(max(2, CACHE_BYTES // (2 * self._laws.nbytes)))(self._integrands)
        self.periods = len(laws) - 1
        """No unit outlasts this many periods, to rounding."""
        self.survival: Floats = np.maximum(by_period[:, -1], 0)

    def running(self, tau: float, xi: Floats) -> tuple[Floats, Floats, Floats]:
        """The units that inspections every `tau` have left in place, by `xi` and then by period from 1.

        Returns the weights of those that begin the period working, that end it working, and that do so stressed.
        """
        interval = int(min(tau, self.periods))
        integrands, before_panel = self._blocks(interval)
        panel, local = self._mesh.locate(xi)
        later = (
            before_panel[panel] + np.matmul(integrands[panel], PANEL.partial_weights(local)[..., np.newaxis])[..., 0]
        )
        count, kinds = self.periods - interval, len(self._laws)
        ends = np.empty((kinds, len(xi), self.periods))
        ends[:, :, :interval] = self._laws[:, np.newaxis, 1 : interval + 1, -1, -1]
        ends[:, :, interval:] = later[:, : kinds * count].reshape(len(xi), kinds, count).transpose(1, 0, 2)
        begins = np.hstack([np.ones((len(xi), 1)), ends[0, :, :-1]])
        begins[:, interval::interval] = later[:, kinds * count :]
        return begins, ends[0], ends[1] if self._stressed_share is None else ends[0] * self._stressed_share

    def _integrands(self, interval: int) -> tuple[Floats, Floats]:
        """What `running` integrates over the wear at the last inspection: by panel, quantity and node."""
        period = np.arange(interval, self.periods)
        inspection, since = period // interval - 1, period % interval
        densities = self._laws[0, interval : self.periods : interval] @ PANEL.to_slopes.T
        ahead = np.arange(1, min(interval, len(period)) + 1)
        thinning = np.exp(-self._per_wear * ahead[:, np.newaxis, np.newaxis] * self._mesh.nodes)
        survives = self._laws[:, ahead, ::-1, ::-1] * thinning
        integrands = np.concatenate([*(densities[inspection] * kind[since] for kind in survives), densities])
        integrands = np.ascontiguousarray(integrands.transpose(1, 0, 2))
        whole = integrands @ PANEL.weights
        return np.asarray(integrands, float), np.cumsum(whole, axis=0) - whole
