"""Checks that a result depends on the problem, the point and the generator, and on nothing else."""

import pickle
import random
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from optimiser.core.contract.policy import Policy
from optimiser.core.messages.errors import PolicyError
from optimiser.core.tables import plain
from optimiser.evaluation import space_of
from optimiser.evaluation.calls import Refused
from optimiser.testing._subject import FEW_CYCLES, Amounts, Inapplicable, Params, PolicyUnderTest, at, difference

POINTS, CALLS = 6, 12
ROUNDING = 1e-7
"""A cache that is refined as it is used may move a result by so much."""


def global_state(subject: PolicyUnderTest) -> str:
    # The caller's own states come back at the end. A draw first shows up a policy that only seeds them again.
    python, numpy = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        random.random()
        np.random.random()  # noqa: NPY002
        before = _global_states()
        policy = subject.fresh()
        space_of(subject.name, policy)
        _results(subject, policy, _calls(subject))
        after = _global_states()
    finally:
        random.setstate(python)
        np.random.set_state(numpy)  # noqa: NPY002
    for name in before:
        if before[name] != after[name]:
            raise PolicyError(
                f"it uses the global state of {name}, so no seed can repeat a study; draw only in simulate(), and "
                "from its rng, as in rng.normal(size=n), or with random_state=rng in SciPy"
            )
    return "it leaves random and numpy.random alone"


def seed(subject: PolicyUnderTest) -> str:
    if "simulate" not in subject.evaluators:
        raise Inapplicable("it has no simulator")
    calls = [call for call in _calls(subject) if call[0] == "simulate"]
    first, again, other = (_results(subject, subject.policy, calls, stream) for stream in (0, 0, 1))
    for (_, params), one, repeat in zip(calls, first, again, strict=True):
        amount = difference(one, repeat)
        if amount:
            raise PolicyError(
                f"one seed gave two results for the {amount} at {at(params)}; draw from the rng that simulate() is "
                "handed, and from no other generator"
            )
    if not any(map(difference, first, other)):
        raise PolicyError(
            "two seeds gave the same cycles; draw from the rng that simulate() is handed and seed none of your own, "
            "or if nothing is random, define cycle() in its place"
        )
    _check_independence(subject)
    return "a seed repeats, another differs, and the cycles of one call are independent"


def _check_independence(subject: PolicyUnderTest) -> None:
    """A draw that lacks size=n is shared by all the cycles, so calls differ by far more than their standard errors."""
    for params in subject.usable[:POINTS]:
        with suppress(Refused):
            results = [subject.simulator(stream).evaluate(params, FEW_CYCLES) for stream in range(CALLS)]
            costs, stated = np.array([(result.cost, result.stderr) for result in results]).T
            if np.isfinite(costs).all() and costs.std() > 4 * np.sqrt(np.mean(stated**2)) + ROUNDING * abs(
                costs.mean()
            ):
                raise PolicyError(
                    f"at {at(params)} the cost varies from seed to seed by far more than its standard error, so the "
                    "cycles of one call share a draw; give each draw size=n"
                )


def mutation(subject: PolicyUnderTest) -> str:
    if "cycle" in subject.evaluators:
        params = next(subject.points(subject.inside))
        arguments = subject.arguments(params)
        subject.call(subject.policy, "cycle", arguments)
        for key in (key for key in params if np.any(np.ravel(arguments[key]) != np.ravel(params[key]))):
            raise PolicyError(f"cycle() changes its argument {key} in place; write {key} = {key} * 2, not {key} *= 2")
    policy, calls = subject.fresh(), _calls(subject)
    before = dict(_inputs(subject, policy))
    space_of(subject.name, policy)
    forwards = _results(subject, policy, calls)
    for name, values in _inputs(subject, policy):
        if values != before[name]:
            raise PolicyError(f"it changes {name}, which later calls then see; work on a copy")
    backwards = _results(subject, subject.fresh(), calls[::-1])[::-1]
    for (method, params), one, other in zip(calls, forwards, backwards, strict=True):
        amount = difference(one, other, ROUNDING)
        if amount:
            raise PolicyError(
                f"the same call of {method}() at {at(params)} gave another {amount} in another order; let it "
                "depend on its arguments and the tables alone, and keep only a functools.cached_property between calls"
            )
    return "it changes no argument or table, and the order of calls does not matter"


def _global_states() -> dict[str, bytes]:
    return {"random": pickle.dumps(random.getstate()), "numpy.random": pickle.dumps(np.random.get_state())}  # noqa: NPY002


def _inputs(subject: PolicyUnderTest, policy: Policy) -> Iterator[tuple[str, str]]:
    yield "its example", repr(plain(policy.example))
    for name in subject.plugin.tables:
        yield f"[{name}]", repr(getattr(policy, name))


def _calls(subject: PolicyUnderTest) -> list[tuple[str, Params]]:
    return [(method, params) for method in subject.evaluators for params in subject.usable[:POINTS]]


def _results(
    subject: PolicyUnderTest, policy: Policy, calls: list[tuple[str, Params]], stream: int = 0
) -> list[Amounts]:
    """Empty where the policy declines a point."""
    results: list[Amounts] = []
    for method, params in calls:
        results.append({})
        with suppress(Refused):
            results[-1] = subject.call(policy, method, params, stream)
    return results
