"""Control variates: takes from a cycle's measures what luck alone put there, which leaves their means as they are."""

import numpy as np

from optimiser.core.contract.space import Floats

MIN_CYCLES = 128
"""With fewer, the fitted coefficients would hide some of the noise."""


def controlled(measures: dict[str, Floats], surprises: Floats) -> dict[str, Floats]:
    """`surprises` are the kernel's. A failure is replaced by its chance, and the rest is by least squares."""
    less_noisy, controls = {"failures": measures["failures"] - surprises[0]}, surprises[1:]
    if controls.shape[1] >= MIN_CYCLES and np.isfinite(measures["cycle_length"].sum() + controls.sum()):
        centred = controls - controls.mean(axis=1, keepdims=True)
        # Sums by einsum, since a threaded dot product would depend on the number of threads.
        inverse = np.linalg.pinv(np.einsum("in,jn->ij", centred, centred), hermitian=True)
        for name in ("cycle_length", "inspections"):
            luck = np.einsum("i,in->n", inverse @ np.einsum("in,n->i", centred, measures[name]), controls)
            less_noisy[name] = measures[name] - luck
        # No cycle may have a negative length, so all are drawn towards their plain values as far as that takes.
        plain, lengths = measures["cycle_length"], less_noisy["cycle_length"]
        negative = lengths < 0
        if negative.any():
            share = np.min(plain[negative] / (plain - lengths)[negative])
            less_noisy["cycle_length"] = np.maximum(plain + share * (lengths - plain), 0)
    return measures | less_noisy
