"""Work orders at ten times the size, and proportional hazards beside surpyval. The records are synthetic."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import Ratio, peers, side_by_side

import optimiser
from optimiser.fitting.lives.ranking import rank_laws
from optimiser.fitting.lives.sources import fit_lifetimes
from optimiser.records.options import LifetimeOptions

CONDITIONS = ["a", "b", "c"]


def write_orders(path: Path, count: int) -> None:
    rng = np.random.default_rng(1)
    lives = 1 + (300 * rng.weibull(2.5, (count // 20, 20))).astype(int)
    days = (np.datetime64("2000-01-01") + np.minimum(lives, 400).cumsum(axis=1)).astype(str).ravel()
    kinds = np.where(lives < 400, "CM", "PM").ravel()
    lines = (f"{row},P-{row // 20},{days[row]},{kinds[row]}\n" for row in rng.permutation(count).tolist())
    path.write_text("WONUM,ASSETNUM,ACTFINISH,WORKTYPE\n" + "".join(lines))


def write_conditions(path: Path, count: int = 12_000) -> None:
    """Half of the units come under observation late."""
    rng = np.random.default_rng(2)
    conditions = rng.normal(size=(count, 3))
    lives = 50 * (rng.exponential(size=count) / np.exp(conditions @ [0.8, -0.4, 0.2])) ** 0.4
    entries = rng.uniform(0, 30, count) * (rng.random(count) < 0.5)
    lives, ends = (entries**2.5 + lives**2.5) ** 0.4, entries + rng.uniform(1, 60, count)
    table = np.column_stack([np.minimum(lives, ends), lives < ends, entries, conditions]).round(3)
    np.savetxt(path, table, "%g", ",", header="time,event,entry,a,b,c", comments="")


def measure() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder, peers() as peer:
        paths = Path(folder, "large.csv"), Path(folder, "small.csv")
        for path, count in zip(paths, (1_000_000, 100_000), strict=True):
            write_orders(path, count)
        works = (lambda path=path: optimiser.fit(path, law="weibull", as_of="2024-01-01") for path in paths)
        many, few = side_by_side(*works, repeats=2)
        yield Ratio("1,000,000 work orders: time over 100,000's", many / few, at_most=12, detail=f"{many:.1f} s")
        write_conditions(path := Path(folder, "conditions.csv"))
        read = fit_lifetimes(path, LifetimeOptions(conditions=CONDITIONS), "weibull", {})
        lives, covariates = read.parts[0].data, read.parts[0].covariates
        for what, work, target in (
            ("in memory", lambda: rank_laws(lives, ["weibull"], {}, False, covariates)[0][0].report(), 10),
            ("ours from a file", lambda: optimiser.fit(path, law="weibull", conditions=CONDITIONS).fits[0], None),
        ):
            (ours, fit), (theirs, found) = peer.race(work, "surpyval-conditions", str(path), rounds=3)
            assert abs(fit.log_likelihood - found) < 1e-3
            detail = f"{ours:.3f} s; surpyval {theirs:.3f} s, at the same likelihood"
            yield Ratio(f"proportional hazards, {what}: speed over surpyval's", theirs / ours, target, detail=detail)
