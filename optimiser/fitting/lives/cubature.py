"""A few thousand lives that stand for a million, whatever share of its age a repair leaves a unit."""

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.records.lives import Lives

CELL_WIDTH = 0.15
"""In the logarithms of the age at entry and of the time run since."""


def condensed(lives: Lives) -> Lives:
    """The lives of each small cell give way to four with the same means and covariances. All are of known age."""
    is_failed = lives.lower == lives.upper
    is_plain = (is_failed | np.isinf(lives.upper)) & (lives.lower > lives.entry)
    plain, others, is_failed = lives[is_plain], lives[~is_plain], is_failed[is_plain]
    is_late = plain.entry > 0
    log_entry, log_run = np.log(np.where(is_late, plain.entry, 1)), np.log(plain.lower - plain.entry)
    entry_cell, run_cell = (np.floor(logs / CELL_WIDTH).astype(np.int64) for logs in (log_entry, log_run))
    cells, cell = np.unique(4 * (2**20 * entry_cell + run_cell) + 2 * is_late + is_failed, return_inverse=True)
    count = np.bincount(cell, plain.count)

    def mean(values: Floats) -> Floats:
        return np.bincount(cell, plain.count * values) / count

    entry_mean, run_mean = mean(log_entry), mean(log_run)
    entry_offset, run_offset = log_entry - entry_mean[cell], log_run - run_mean[cell]
    # Cholesky's factor of each cell's covariance.
    entry_sd = np.sqrt(mean(entry_offset**2))
    shared_sd = mean(entry_offset * run_offset) / np.maximum(entry_sd, 1e-9)
    own_sd = np.sqrt(np.maximum(mean(run_offset**2) - shared_sd**2, 0))
    first, second = np.array([[-1, -1, 1, 1], [-1, 1, -1, 1]])[:, :, np.newaxis]
    entry = np.where(cells & 2, np.exp(entry_mean + first * entry_sd), 0)
    lower = entry + np.exp(run_mean + first * shared_sd + second * own_sd)
    upper = np.where(cells & 1, lower, np.inf)
    return Lives(
        np.append(lower, others.lower),
        np.append(upper, others.upper),
        np.append(np.tile(count / 4, 4), others.count),
        np.append(entry, others.entry),
    )
