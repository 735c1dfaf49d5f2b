"""One optimum in process, beside the peers: a Weibull's replacement age, and its block interval."""

import json
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter

from measure import Ratio, peer_python

import optimiser

STUDY = {"lifetime": {"law": "weibull", "shape": 2.5, "scale": 1000}, "costs": {"preventive": 1, "corrective": 5}}
AGE, BLOCK = 493.0469576, 478.4130747
"""The root of h(s) * integral of R - F(s) = 1/4, and the minimum of the renewal function's power series."""
ROUNDS = 15

Timed = Callable[[str, int], tuple[float, float]]
"""Does the named work so many times, and gives the least time and the answer."""


def ours(policy: str, repeats: int) -> tuple[float, float]:
    times = []
    for _ in range(repeats):
        start = perf_counter()
        (study,) = optimiser.solve(STUDY, policy=policy)
        times.append(perf_counter() - start)
    return min(times), float(study.params["s"])


@contextmanager
def peers() -> Iterator[Timed]:
    """They live in a process of their own, which waits while ours is timed."""
    line = [peer_python(), Path(__file__).with_name("peer_replacement.py")]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def timed(work: str, repeats: int) -> tuple[float, float]:
            print(work, repeats, file=process.stdin, flush=True)
            return tuple(json.loads(process.stdout.readline()))

        yield timed


def in_turn(peer: Timed, work: str, policy: str, rounds: int, repeats: int) -> tuple[float, str, float]:
    """How many times as fast we are, the times and answers in words, and our answer."""
    pairs = [(peer(work, repeats), ours(policy, max(repeats, 5))) for _ in range(rounds)]
    (theirs, their_answer), (mine, answer) = map(min, zip(*pairs, strict=True))
    detail = f"{1e3 * mine:.3g} ms, s = {answer:.4f}; {work} {1e3 * theirs:.3g} ms, s = {their_answer:.4f}"
    return theirs / mine, detail, answer


def measure() -> Iterator[Ratio]:
    ages = [
        ("relife", 5, ROUNDS, 3),
        ("potatopt", 1, ROUNDS, 20),
        ("repyability", 1, ROUNDS, 3),
        ("reliability", 1, 2, 1),
    ]
    with peers() as peer:
        for name, target, rounds, repeats in ages:
            ratio, detail, answer = in_turn(peer, name, "age", rounds, repeats)
            assert abs(answer / AGE - 1) < 1e-6, answer
            yield Ratio(f"one Weibull age: speed over {name}'s", ratio, at_least=target, detail=detail)
        ratio, detail, answer = in_turn(peer, "repyability-block", "block", 3, 1)
        assert abs(answer / BLOCK - 1) < 1e-6, answer
        yield Ratio("the block interval: speed over repyability's under SciPy", ratio, at_least=10, detail=detail)
