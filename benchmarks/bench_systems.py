"""Large systems and the renewal function, in process: against their own size, and beside repyability."""

import math
from collections.abc import Iterator
from decimal import Decimal, getcontext
from functools import partial

import numpy as np
from measure import Ratio, peers, side_by_side

from optimiser.models import Lifetime, System

AGE = 850.0
TIMES = np.linspace(60, 3000, 50).tolist()


def weibulls(scales: list[float]) -> list[dict]:
    return [{"law": "weibull", "shape": 2, "scale": scale} for scale in scales]


def consecutive(components: list[dict]) -> float:
    return float(System(structure="consecutive", k=3, kind="failed", components=components).survival())


def no_three_in_a_row(reliabilities: list[float]) -> float:
    runs = [1.0, 0.0, 0.0]
    for works in reliabilities:
        runs = [works * sum(runs), (1 - works) * runs[0], (1 - works) * runs[1]]
    return sum(runs)


def at_least_half(scales: list[float]) -> float:
    counts = np.ones(1)
    for works in np.exp(-((AGE / np.array(scales)) ** 2)):
        counts = np.convolve(counts, [1 - works, works])
    return float(counts[len(scales) // 2 :].sum())


def renewal_series(time: float) -> float:
    """Smith and Leadbetter's power series for a Weibull of shape 5/2, in enough digits to outlast its cancelling."""
    getcontext().prec = 80
    root_pi = Decimal("1.7724538509055160272981674833411451827975494561223871282138077898529112845910321813749506567")
    gammas = [Decimal(1), root_pi / 2]  # of 1 + half the index
    while len(gammas) <= 5 * 120:
        gammas.append(gammas[-2] * len(gammas) / 2)
    moments, terms = [gammas[5 * k] / math.factorial(k) for k in range(120)], [Decimal(0)]
    for k in range(1, 120):
        terms.append(moments[k] - sum(moments[j] * terms[k - j] for j in range(1, k)))
    power = (Decimal(time) / 1000) ** Decimal("2.5")
    return float(-sum(terms[k] * (-power) ** k / gammas[5 * k] for k in range(1, 120)))


def measure() -> Iterator[Ratio]:
    rng = np.random.default_rng(1)
    chances = rng.uniform(0.97, 0.999, 100_000).tolist()
    for kind, written, reliabilities in (
        ("like", lambda count: [{"reliability": 0.98, "count": count}], [0.98] * 100_000),
        ("unlike", lambda count: [{"reliability": chance} for chance in chances[:count]], chances),
    ):
        works = [partial(consecutive, written(count)) for count in (100_000, 10_000)]
        assert math.isclose(works[0](), no_three_in_a_row(reliabilities), rel_tol=1e-9)
        many, few = side_by_side(*works)
        work = f"100,000 {kind} consecutive components: time over 10,000's"
        yield Ratio(work, many / few, at_most=12, detail=f"{many:.3g} s")
    with peers() as peer:
        for kind, scales in ("like", [1000.0] * 100), ("unlike", rng.uniform(800, 1200, 100).tolist()):
            system = {"structure": "k-out-of-n", "k": 50, "components": weibulls(scales)}
            (ours, found), (theirs, their_answer) = peer.race(
                lambda system=system: float(System(**system).survival(AGE)), "repyability-voting", scales
            )
            assert math.isclose(found, at_least_half(scales), rel_tol=1e-9)
            detail = f"{1e3 * ours:.3g} ms, {found:.9f}; repyability {1e3 * theirs:.3g} ms, {their_answer:.9f}"
            yield Ratio(
                f"50 out of 100 {kind} components: speed over repyability's", theirs / ours, at_least=3, detail=detail
            )
        law = {"law": "weibull", "shape": 2.5, "scale": 1000}
        (ours, found), (theirs, their_answer) = peer.race(
            lambda: Lifetime.variant(law)(**law).renewals(TIMES), "repyability-renewals", TIMES
        )
    exact = np.array([renewal_series(time) for time in TIMES])
    error, their_error = (np.abs(np.array(values) - exact).max() for values in (found, their_answer))
    assert error < 1e-6, error
    detail = f"{1e3 * ours:.3g} ms, within {error:.0e}; repyability {1e3 * theirs:.3g} ms, within {their_error:.0e}"
    yield Ratio("the renewal function at 50 times: speed over repyability's", theirs / ours, at_least=3, detail=detail)
