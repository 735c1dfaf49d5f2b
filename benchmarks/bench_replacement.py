"""One optimum in process, beside the peers: a Weibull's replacement age, and its block interval."""

from collections.abc import Iterator

from measure import Peers, Ratio, peers

import optimiser

STUDY = {"lifetime": {"law": "weibull", "shape": 2.5, "scale": 1000}, "costs": {"preventive": 1, "corrective": 5}}
AGE, BLOCK = 493.0469576, 478.4130747
"""The root of h(s) * integral of R - F(s) = 1/4, and the minimum of the renewal function's power series."""
ROUNDS = 15


def in_turn(peer: Peers, work: str, policy: str, rounds: int, repeats: int) -> tuple[float, str, float]:
    """How many times as fast we are, the times and answers in words, and our answer."""
    (mine, (study,)), (theirs, their_answer) = peer.race(
        lambda: optimiser.solve(STUDY, policy=policy), work, rounds=rounds, repeats=repeats
    )
    answer = study.params["s"]
    detail = f"{1e3 * mine:.3g} ms, s = {answer:.4f}; {work} {1e3 * theirs:.3g} ms, s = {their_answer:.4f}"
    return theirs / mine, detail, answer


def measure() -> Iterator[Ratio]:
    ages = [
        ("relife", 5, ROUNDS, 3),
        ("potatopt", 1, ROUNDS, 20),
        ("repyability", 1, ROUNDS, 3),
        ("reliability", 1, 2, 2),
    ]
    with peers() as peer:
        for name, target, rounds, repeats in ages:
            ratio, detail, answer = in_turn(peer, name, "age", rounds, repeats)
            assert abs(answer / AGE - 1) < 1e-6, answer
            yield Ratio(f"one Weibull age: speed over {name}'s", ratio, at_least=target, detail=detail)
        ratio, detail, answer = in_turn(peer, "repyability-block", "block", 3, 3)
        assert abs(answer / BLOCK - 1) < 1e-6, answer
        yield Ratio("the block interval: speed over repyability's under SciPy", ratio, at_least=10, detail=detail)
