"""Each check catches a policy that is broken in just that way."""

import random
from math import inf, nan

import numpy as np
import pytest

import optimiser
from optimiser import Categorical, Cycle, Declined, Floats, InputError, Integer, Policy, Positive, Real, Table
from optimiser.testing import CHECKS, assert_conforms, check_policy


class Costs(Table):
    preventive: Positive
    repair: Positive
    extras: list[float] = []


class Base(Policy):
    """Replace every s; by then there have been s * s failures."""

    costs: Costs
    example = {"costs": {"preventive": 4, "repair": 1}}

    def space(self):
        return {"s": Real(0.1, 20, log=True)}

    def priced(self, s, failures):
        return Cycle(self.costs.preventive + self.costs.repair * failures, s, failures=failures)


def formula(self, s: Floats):
    return self.priced(s, s * s)


def simulator(self, rng, n, s):
    return self.priced(s, rng.poisson(s * s, n))


def replacing(self, params, age, wear):
    return optimiser.Action("replace", np.maximum(params["s"] - age, 0))


def without_repairs(self, rng, params, units, action, horizon):
    yield optimiser.Jobs("preventive", action.due, self.costs.preventive)
    yield optimiser.Jobs("renewal", action.due)


def policy(**members):
    return type("Rule", (Base,), {"__doc__": "A rule.", "__module__": __name__, **members})


def in_arrays(function):
    def cycle(self, s: Floats):
        return function(self, s)

    return cycle


def exact(function=formula, **members):
    return policy(cycle=in_arrays(function), **members)


def ranging(parameter, **members):
    return exact(space=lambda self: {"s": parameter}, **members)


def doubling_in_place(self, s):
    s *= 2
    return formula(self, s / 2)


def noting(self, s):
    self.costs.extras.append(1.0)
    return formula(self, s)


def reseeding(self, rng, n, s):
    np.random.seed(0)  # noqa: NPY002
    return simulator(self, rng, n, s)


def declining(self, s):
    if s.max() > 10:
        raise Declined("too long")
    return formula(self, s)


def remembering(self, s):
    return Cycle(4 + s * s, s, first=vars(self).setdefault("first", s))


def needle(self, s):
    """A basin beside the plain optimum, too narrow for the search's cover."""
    return self.priced(s, s * s - np.where(abs(np.log(s / 2) / np.log(200) - 0.01) < 1e-6, 1, 0))


BROKEN = [
    ("contract", policy(), "define cycle() or simulate()"),
    ("contract", exact(__doc__=None), "docstring"),
    ("contract", policy(simulate=lambda self, s: None), "def simulate(self, rng, n"),
    ("contract", policy(simulate=lambda self, n, rng, s: None), "def simulate(self, rng, n"),
    ("example", exact(example={}), "has no example"),
    ("example", exact(example={"costs": {"preventive": 4}}), "it needs costs.repair"),
    ("example", exact(example={"costs": {"preventive": 4, "repair": -1}}), "greater than 0"),
    ("example", exact(example={"repair": 1}), "not a dict of tables"),
    ("space", exact(space=lambda self: {"s": Real(1, inf)}), "inf goes in limits"),
    ("space", exact(space=lambda self: {"s": (1, 2)}), "should be a Real"),
    ("space", exact(space=lambda self: None), "should return a dict"),
    ("space", exact(space=lambda self: {"t": Real(1, 2)}), "write def cycle(self, t)"),
    ("space", exact(space=lambda self: {"cost": Real(1, 2)}), "cannot be called 'cost'"),
    ("space", exact(space=lambda self: {"s": Real(0.1, 20 + random.Random().random())}), "differs from one call"),
    ("space", policy(space=lambda self: {"n": Integer(1, 2)}, simulate=lambda self, rng, n: None), "rename"),
    ("space", ranging(Real(1, 3, limits=[nan])), "limit of s is NaN"),
    ("space", ranging(Integer(1, 3, limits=[0.5])), "whole number"),
    ("space", ranging(Categorical([1, 2])), "do not annotate it Floats"),
    ("space", exact(baseline=lambda self: {"s": inf}), "among that parameter's limits"),
    ("space", exact(criterion=lambda self: "cheap"), "discounted rate"),
    ("space", exact(exact=lambda self: False), "there is no simulate()"),
    ("finite", exact(lambda self, s: self.priced(s, np.sqrt(10 - s))), "NaN at s = "),
    ("finite", exact(lambda self, s: self.priced(s, inf * s)), "infinite at every point"),
    ("finite", ranging(Real(0.1, 20, limits=[inf])), "Cycle(endless=...)"),
    ("finite", exact(lambda self, s: Cycle(4 + s * s, duration=s)), "gives no length"),
    ("finite", exact(lambda self, s: 4 / s + s), "should return a Cycle"),
    ("finite", exact(declining), "decline the whole problem in check()"),
    ("finite", exact(advice=lambda self, params: params["t"]), "KeyError: 't' (test_checks.py, line "),
    ("finite", exact(simulate=lambda self, rng, n, s: self.priced(s, np.ones(3))), "one number for each"),
    ("global-state", exact(simulate=reseeding), "numpy.random"),
    ("global-state", exact(lambda self, s: formula(self, s + 0 * random.random())), "state of random"),
    ("seed", exact(simulate=lambda self, rng, n, s: simulator(self, np.random.default_rng(1), n, s)), "same cycles"),
    ("mutation", exact(doubling_in_place), "argument s in place"),
    ("mutation", exact(noting), "changes [costs]"),
    ("mutation", policy(cycle=remembering), "another measure first"),
    ("arrays", exact(lambda self, s: self.priced(s, s * s * (1 + np.ptp(s) / 1000))), "in an array"),
    ("arrays", exact(lambda self, s: formula(self, s if s > 0 else 1)), "annotate s float"),
    ("arrays", exact(lambda self, s: Cycle(4 + s * s, s, failures=s.mean())), "measure failures"),
    ("agreement", exact(simulate=lambda self, rng, n, s: self.priced(s, rng.poisson(1.01 * s * s, n))), "+/-"),
    ("optimum", ranging(Real(0.1, 1.5)), "widen s"),
    ("optimum", policy(simulate=simulator, space=lambda self: {"s": Real(0.01, 0.5, log=True)}), "widen s"),
    ("optimum", exact(needle), "hints="),
    ("forecast", exact(next_action=replacing, jobs_ahead=without_repairs), "every job and cost"),
]


@pytest.mark.parametrize(("check", "broken", "cure"), BROKEN, ids=[f"{check}: {cure}" for check, _, cure in BROKEN])
def test_one_check_fails_and_says_how_to_mend_it(check, broken, cure):
    failures = {result.name: result.message for result in check_policy(broken) if result.status == "failed"}
    assert list(failures) == [check], failures
    assert cure in failures[check]
    with pytest.raises(AssertionError, match=f"^{check}: "):
        assert_conforms(broken, checks=check)


def test_every_check_is_shown_to_fail():
    assert {check for check, _, _ in BROKEN} == set(CHECKS)


def test_an_unseeded_generator_is_caught():
    unseeded = policy(simulate=lambda self, rng, n, s: simulator(self, np.random.default_rng(), n, s))
    (result,) = check_policy(unseeded, checks="seed")
    assert "one seed gave two results" in result.message


@pytest.mark.parametrize("seed", range(10))
def test_a_right_policy_passes_them_all_from_any_seed(seed):
    whole = exact(simulate=simulator, next_action=replacing)
    assert {result.status for result in check_policy(whole, seed=seed)} == {"passed"}


@pytest.mark.parametrize("seed", range(5))
def test_rare_dear_failures_are_not_taken_for_disagreement(seed):
    rare = exact(
        lambda self, s: self.priced(s, 1e-6 * s * s),
        simulate=lambda self, rng, n, s: self.priced(s, rng.poisson(1e-6 * s * s, n)),
    )
    assert_conforms(rare, {"costs": {"preventive": 4, "repair": 1e6}}, checks="agreement", seed=seed)


def test_an_end_that_cannot_be_passed_may_be_the_optimum():
    assert_conforms(ranging(Real(0.1, 1.5, maximum=1.5)))


def test_the_checks_leave_the_global_generators_as_they_were():
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    check_policy(exact(simulate=simulator))
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002


def test_a_check_run_alone_fails_if_what_it_rests_on_is_broken():
    with pytest.raises(AssertionError, match="should return a dict"):
        assert_conforms(exact(space=lambda self: None), checks="optimum")


def test_the_caller_may_supply_the_problem():
    assert_conforms(exact(example={}), Base.example)
    with pytest.raises(AssertionError, match="widen s"):
        assert_conforms(exact(), overrides={"costs.preventive": 1000})
    with pytest.raises(InputError, match="did you mean repair"):
        check_policy(exact(), {"costs": {"preventive": 4, "repaer": 1}})


def test_the_command_reports_each_check(cli, study_file):
    reply = cli("plugin check age --json").json
    assert [check["name"] for check in reply["checks"]] == list(CHECKS)
    file = study_file({"lifetime": {"law": "exponential", "rate": 1}, "costs": {"preventive": 1, "corrective": 5}})
    assert "s = inf" in cli(f"plugin check age {file} --only optimum").out


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [("agee", "did you mean age"), ("age --only sede", "did you mean seed"), ("age gone.toml", "gone.toml")],
)
def test_the_command_refuses_bad_input(cli, arguments, cure):
    reply = cli(f"plugin check {arguments}")
    assert reply.status == 2
    assert cure in reply.err
