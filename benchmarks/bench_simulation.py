"""`evaluate` by simulation, against NumPy's drawing of as many random numbers; and on two threads."""

import os
from collections.abc import Callable, Iterator

import numpy as np
from measure import Ratio, peak_bytes, side_by_side
from named_studies import STEADY, SWITCHING, THESIS, TRANSIENT

import optimiser

CYCLES = 2**20
BATCH = 2**14
BRIDGE_LEVELS = 7
POINTS = {
    "periods, with shocks": (THESIS, {"tau": 3, "xi": 0.7, "ucl": 10.2, "delta": 2}),
    "periods, shrinking-inspection": (TRANSIENT, {"tau": 45, "xi": 1, "ucl": 12}),
    "continuous wear": (STEADY, {"tau": 37, "xi": 0.95}),
    "a switching environment": (SWITCHING, {"tau": 15, "xi": 1}),
    "tracking-inspection": ({**SWITCHING, "policy": "tracking-inspection"}, {"tau_scale": 1, "xi_scale": 1}),
}


def measure() -> Iterator[Ratio]:
    for name, (study, params) in POINTS.items():
        draw = drawing(study, params, optimiser.evaluate(study, params, cycles=BATCH).measures)
        one, two, numpy = side_by_side(*(simulating(study, params, CYCLES, n) for n in (1, 2)), draw, repeats=9)
        detail = f"{one:.2f} s for 2^20 cycles"
        yield Ratio(f"simulating {name}, over NumPy's draws", one / numpy, at_most=2, detail=detail)
        yield Ratio("the same on two threads, speed-up", one / two, at_least=1.7)
    small, large = (peak_bytes(simulating(*POINTS["continuous wear"], cycles, 2)) for cycles in (CYCLES, 16 * CYCLES))
    yield Ratio("peak memory for 16 times the cycles", large / small, at_most=1.2, detail=f"{large / 1e6:.1f} MB")


def simulating(study: dict, params: dict, cycles: int, threads: int) -> Callable[[], None]:
    def simulate() -> None:
        os.environ["OPTIMISER_THREADS"] = str(threads)
        optimiser.evaluate(study, params, simulate=True, cycles=cycles)
        del os.environ["OPTIMISER_THREADS"]

    return simulate


def drawing(study: dict, params: dict, measures: dict) -> Callable[[], None]:
    """NumPy's draws of the same laws and number, in batches of the same size."""
    rng, shape = np.random.default_rng(0), study["wear"]["shape"]

    def count(per_cycle: float) -> int:
        return round(BATCH * per_cycle)

    def batch() -> None:
        rng.integers(2**64, size=BATCH, dtype=np.uint64)
        if "stress" in study:
            rng.standard_exponential(BATCH)
            rng.standard_normal(count(measures["cycle_length"] + measures["failures"]))
            rng.standard_gamma(shape, count(measures["cycle_length"] - measures["downtime"]))
            return
        clock = shape * measures["cycle_length"] / measures["inspections"] * (2 if "environment" in study else 1)
        rng.standard_gamma(clock, count(measures["inspections"]))
        rng.beta(0.2, 0.2, count(BRIDGE_LEVELS * measures["failures"]))
        if environment := study.get("environment"):
            switching = 2 / (1 / environment["to_stressed"] + 1 / environment["to_calm"])
            rng.random(BATCH)
            rng.standard_exponential(count(1 + switching * measures["cycle_length"]))

    return lambda: [batch() for _ in range(CYCLES // BATCH)]
