"""The best possible rule's bound, beside the search for a periodic rule; and a fit of noisy readings."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import COMMAND, Ratio, floor, output_of, side_by_side
from named_studies import STEADY

import optimiser
from optimiser.solver.solving import prepare
from optimiser_policies.best_rule import refinement


def compared(name: str, study: dict, error: float, target: float) -> Ratio:
    """`solve` keeps the last bounds, so the bound's time is what a first call takes more than a second."""

    def first_call() -> None:
        refinement.solve.cache_clear()
        optimiser.solve(study)

    whole, search = side_by_side(first_call, lambda: optimiser.solve(study), repeats=3)
    ours = max(whole - search, 0)
    (best,) = prepare(study, "optimal-inspection", None, None)[2]
    (rule,) = optimiser.solve(study, policy="optimal-inspection")
    solution = best.policy._solution
    found = 1 - solution.bound / solution.optimum.cost
    detail = f"{ours:.2f} s, to {found:.3%}; the short table costs {rule.cost / rule.bound - 1:.2%} more"
    return Ratio(
        f"the bound, {name}: time over the search's", ours / search if found <= error else np.inf, None, target, detail
    )


def measure() -> Iterator[Ratio]:
    yield compared("steady wear", STEADY, 0.0005, 1)
    ageing = {**STEADY, "wear": {**STEADY["wear"], "shape": 0.01, "exponent": 1.5}}
    yield compared("with an exponent", ageing, 0.002, 5)
    rng = np.random.default_rng(1)
    walls = 12 - rng.gamma(4, 0.05, (100, 10)).cumsum(axis=1) + rng.normal(0, 0.15, (100, 10))
    with tempfile.TemporaryDirectory() as folder:
        lines = (f"P{unit},{year + 1},{wall:.3f}\n" for (unit, year), wall in np.ndenumerate(walls))
        Path(folder, "walls.csv").write_text("unit,time,value\n" + "".join(lines))
        line = [*COMMAND, "fit", "walls.csv", "--wear", "--fit-noise"]
        ours, least = side_by_side(lambda: output_of(line, folder), floor, repeats=3)
    yield Ratio("fitting 1,000 noisy readings, in floors", ours / least, at_most=5, detail=f"{ours:.1f} s")
