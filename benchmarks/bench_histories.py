"""Work orders at ten times the size, and proportional hazards beside surpyval. The records are synthetic."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import Ratio, peers, side_by_side

import optimiser


def write_orders(path: Path, count: int) -> None:
    rng = np.random.default_rng(1)
    lives = 1 + (300 * rng.weibull(2.5, (count // 20, 20))).astype(int)
    days = (np.datetime64("2000-01-01") + np.minimum(lives, 400).cumsum(axis=1)).astype(str).ravel()
    kinds = np.where(lives < 400, "CM", "PM").ravel()
    lines = (f"{row},P-{row // 20},{days[row]},{kinds[row]}\n" for row in rng.permutation(count).tolist())
    path.write_text("WONUM,ASSETNUM,ACTFINISH,WORKTYPE\n" + "".join(lines))


def write_conditions(path: Path, count: int = 12_000) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(2)
    conditions = rng.normal(size=(count, 3))
    lives = 50 * (rng.exponential(size=count) / np.exp(conditions @ [0.8, -0.4, 0.2])) ** 0.4
    ends = rng.uniform(1, 90, count)
    np.save(path, table := np.column_stack([np.minimum(lives, ends), lives < ends, conditions]))
    return dict(zip(["time", "event", "a", "b", "c"], table.T, strict=True))


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder, peers() as peer:
        paths = Path(folder, "large.csv"), Path(folder, "small.csv")
        for path, count in zip(paths, (1_000_000, 100_000), strict=True):
            write_orders(path, count)
        works = (lambda path=path: optimiser.fit(path, law="weibull", as_of="2024-01-01") for path in paths)
        many, few = side_by_side(*works, repeats=2)
        yield Ratio("1,000,000 work orders: time over 100,000's", many / few, at_most=12, detail=f"{many:.1f} s")
        records = write_conditions(path := Path(folder, "conditions.npy"))

        def likelihood() -> float:
            return optimiser.fit(records, law="weibull", conditions=["a", "b", "c"]).fits[0].log_likelihood

        (ours, ours_found), (theirs, found) = peer.race(likelihood, "surpyval-conditions", str(path), rounds=2)
        assert ours_found > found - 1e-4
        detail = f"{ours:.3f} s, log-likelihood {ours_found:.3f}; surpyval {theirs:.3f} s, {found:.3f}"
        yield Ratio("proportional hazards, 12,000 rows: speed over surpyval's", theirs / ours, 10, detail=detail)
