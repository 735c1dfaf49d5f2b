"""A Weibull fit of a CSV file of censored lives: beside surpyval, and at ten times the size."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import Ratio, peak_bytes, peers, side_by_side
from scipy.optimize import brentq

import optimiser
from optimiser.fitting.lives.ranking import rank_laws
from optimiser.fitting.lives.sources import fit_lifetimes
from optimiser.records.lives import Lives
from optimiser.records.options import LifetimeOptions

ROWS = 100_000


def write_lives(path: Path, count: int) -> float:
    """Synthetic lives, about half of them censored. Returns the root of the likelihood equation for the shape."""
    rng = np.random.default_rng(1)
    lives, ends = 1000 * rng.weibull(2.5, count), rng.uniform(1, 1800, count)
    ages, failed = np.minimum(lives, ends).round(4), lives < ends
    np.savetxt(path, np.column_stack([ages, failed]), ["%.4f", "%d"], ",", header="time,event", comments="")
    logs = np.log(ages / 1000)
    return brentq(lambda shape: np.average(logs, weights=np.exp(shape * logs)) - 1 / shape - logs[failed].mean(), 1, 9)


def shape_of(path: Path) -> float:
    return optimiser.fit(path, law="weibull").fits[0].params["shape"]


def shape_in_memory(lives: Lives) -> float:
    """With its intervals, as `fit` gives it."""
    (fitted,), _ = rank_laws(lives, ["weibull"], {}, fit_location=False)
    return fitted.report().params["shape"]


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder, peers() as peer:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        root, large_root = write_lives(small, ROWS), write_lives(large, 10 * ROWS)
        lives = fit_lifetimes(small, LifetimeOptions(), "weibull", {}).parts[0].data
        for what, work, rival, target in (
            ("a Weibull fit of 100,000 rows in memory", lambda: shape_in_memory(lives), "surpyval", 2),
            ("the same from a CSV file", lambda: shape_of(small), "surpyval-file", None),
        ):
            (ours, shape), (theirs, their_shape) = peer.race(work, rival, str(small))
            assert abs(shape / root - 1) < 1e-6, shape
            detail = f"{ours:.3f} s, shape {shape:.6f}; surpyval {theirs:.3f} s, shape {their_shape:.6f}"
            yield Ratio(f"{what}: speed over surpyval's", theirs / ours, at_least=target, detail=detail)
        assert abs(shape_of(large) / large_root - 1) < 1e-6
        many, few = side_by_side(lambda: shape_of(large), lambda: shape_of(small), repeats=3)
        yield Ratio("1,000,000 rows: time over 100,000's", many / few, at_most=12, detail=f"{many:.2f} s")
        most, least = (peak_bytes(lambda path=path: shape_of(path)) for path in (large, small))
        yield Ratio("1,000,000 rows: memory over 100,000's", most / least, at_most=12, detail=f"{most / 1e6:.0f} MB")
