"""`fit` of a CSV file of lives, beside surpyval after pandas has read the same file, and at ten times the size."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import Peers, Ratio, peak_bytes, peers, side_by_side
from scipy.optimize import brentq

import optimiser

ROWS, ROWS_WITH_CONDITIONS = 100_000, 12_000
CONDITIONS = ["a", "b", "c"]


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


def write_conditions(path: Path) -> None:
    """Synthetic lives, about half of them censored. None enters late, which would slow surpyval alone."""
    rng, count = np.random.default_rng(2), ROWS_WITH_CONDITIONS
    conditions = rng.normal(size=(count, 3))
    lives = 50 * (rng.exponential(size=count) / np.exp(conditions @ [0.8, -0.4, 0.2])) ** 0.4
    ends = rng.uniform(1, 90, count)
    table = np.column_stack([np.minimum(lives, ends), lives < ends, conditions]).round(3)
    np.savetxt(path, table, "%g", ",", header="time,event,a,b,c", comments="")


def proportional_hazards(peer: Peers, path: Path) -> Ratio:
    write_conditions(path)
    (ours, fit), (theirs, their_likelihood) = peer.race(
        lambda: optimiser.fit(path, law="weibull", conditions=CONDITIONS).fits[0], "surpyval-conditions", str(path)
    )
    assert abs(fit.log_likelihood - their_likelihood) < 1e-3
    detail = f"{ours:.3f} s; surpyval {theirs:.3f} s, at the same likelihood"
    return Ratio("proportional hazards, 12,000 rows: speed over surpyval's", theirs / ours, at_least=3, detail=detail)


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder, peers() as peer:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        root, large_root = write_lives(small, ROWS), write_lives(large, 10 * ROWS)
        (ours, shape), (theirs, their_shape) = peer.race(lambda: shape_of(small), "surpyval", str(small))
        assert abs(shape / root - 1) < 1e-6, shape
        detail = f"{ours:.3f} s, shape {shape:.6f}; surpyval {theirs:.3f} s, shape {their_shape:.6f}"
        yield Ratio("a Weibull of 100,000 rows: speed over surpyval's", theirs / ours, at_least=3, detail=detail)
        yield proportional_hazards(peer, Path(folder, "conditions.csv"))
        assert abs(shape_of(large) / large_root - 1) < 1e-6
        many, few = side_by_side(lambda: shape_of(large), lambda: shape_of(small), repeats=3)
        yield Ratio("1,000,000 rows: time over 100,000's", many / few, at_most=12, detail=f"{many:.2f} s")
        most, least = (peak_bytes(lambda path=path: shape_of(path)) for path in (large, small))
        yield Ratio("1,000,000 rows: memory over 100,000's", most / least, at_most=12, detail=f"{most / 1e6:.0f} MB")
