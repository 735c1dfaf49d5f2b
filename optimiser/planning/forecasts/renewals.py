"""The exact forecast of replacement by age. Arrays have a row for each time and a column for each asset.

A failure brings a new unit, so the failures form a delayed renewal process, whose gaps have a continuous law. That is
solved on a lattice, to second order in its step. The replacements that no failure has come before are counted exactly.
"""

import math

import numpy as np
from scipy import fft

from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import InputError
from optimiser.models import Lifetime, ResidualLife
from optimiser.models.lifetime.renewal import later_renewals
from optimiser.search.line.brent import Index

CELLS_PER_LIFE, FEWEST_CELLS_PER_LIFE, MAX_CELLS = 48, 4, 2**14


def expected_counts(
    life: Lifetime, age: Floats, first: Floats, slot: Index, interval: Floats, edges: Floats
) -> tuple[Floats, Floats]:
    """The planned replacements and the failures in each period.

    The present unit is to be replaced at the time `first`, which counts in `slot`; its successors at age `interval`.
    `edges` has a column for each asset, since a period may hold more of one's time than of another's.
    """
    edges = edges[:, :1] if (edges == edges[:, :1]).all() else edges
    periods, quantiles = len(edges) - 1, np.asarray(life.age_at([[0.1], [1.5]]))
    if quantiles.shape[1] == 1 and (interval == interval[0]).all():
        interval = interval[:1]
    lives = float((edges[1] / np.minimum(np.diff(quantiles, axis=0), interval)).max())
    per_period = min(math.ceil(CELLS_PER_LIFE * lives), max(MAX_CELLS // periods, 1))
    if per_period < FEWEST_CELLS_PER_LIFE * lives:
        raise InputError(
            f"the plan spans about {periods * lives:,.0f} lives, too many to forecast; check the units, or ask "
            "for fewer or shorter periods"
        )
    step = edges[1] / per_period
    times = step * np.arange(periods * per_period + 1.0)[:, np.newaxis]
    successors, left = _Successors(life, np.minimum(interval, 2 * edges[-1])), ResidualLife(life, age)
    first = np.minimum(first, 2 * edges[-1])
    reached = np.asarray(left.survival(first))
    failed = -np.expm1(
        -left.cumulative_hazard(np.minimum(times, first)) - successors.hazard(np.maximum(times - first, 0))
    )
    later = _convolved(np.diff(failed, axis=0), successors.from_new(times), per_period)
    in_slot = reached * (np.arange(periods)[:, np.newaxis] == slot)
    undisturbed = reached * successors.planned(np.maximum(edges - first, 0) * (1 - 1e-12))
    planned = in_slot + np.diff(undisturbed + later[0], axis=0)
    return np.maximum(planned, 0), np.maximum(np.diff(failed[::per_period] + later[1], axis=0), 0)


class _Successors:
    """A position that starts with a new unit, until the first failure in it."""

    def __init__(self, life: Lifetime, interval: Floats) -> None:
        self._life, self._interval = life, interval
        self._each = np.clip(np.asarray(life.cumulative_hazard(interval)), 1e-200, 700)

    def hazard(self, time: Floats) -> Floats:
        count, rest = np.divmod(time, self._interval)
        return np.asarray(count * self._each + self._life.cumulative_hazard(rest))

    def planned(self, time: Floats) -> Floats:
        return np.asarray(-np.expm1(-self._each * (time // self._interval)) / np.expm1(self._each))

    def from_new(self, times: Floats) -> Floats:
        """The mean over each cell of the planned replacements so far, and of the failures, with all that follow."""
        (count, rest), step, life = np.divmod(times, self._interval), times[1], self._life
        whole = np.expm1(-self._each * count) / np.expm1(-self._each) * life.time_in_service(self._interval)
        failed = (
            1 - np.diff(np.asarray(whole + np.exp(-self._each * count) * life.time_in_service(rest)), axis=0) / step
        )
        renewals = failed + later_renewals(np.diff(failed, axis=0, prepend=0).T).T.cumsum(axis=0)
        planned = self.planned(times)
        planned = planned[:-1] + np.diff(planned, axis=0) * rest[1:] / step
        size = fft.next_fast_len(2 * len(failed), real=True)
        spectra = fft.rfft(planned, size, axis=0) * fft.rfft(np.diff(renewals, axis=0, prepend=0), size, axis=0)
        return np.array([planned + fft.irfft(spectra, size, axis=0)[: len(failed)], renewals])


def _convolved(first_failures: Floats, from_new: Floats, per_period: int) -> Floats:
    """What follows the first failures, by the start of each period and by the end of the last."""
    cells = len(first_failures)
    ends = np.arange(0, cells + 1, per_period)
    if from_new.shape[2] == 1 and len(ends) * cells < 2**22:
        since = ends[:, np.newaxis] - 1 - np.arange(cells)
        return np.asarray(np.where(since >= 0, from_new[:, since, 0], 0) @ first_failures)
    size = fft.next_fast_len(2 * cells, real=True)
    spectra = fft.rfft(first_failures, size, axis=0) * fft.rfft(from_new, size, axis=1)
    return np.pad(fft.irfft(spectra, size, axis=1)[:, ends[1:] - 1], ((0, 0), (1, 0), (0, 0)))
