"""Checks of what a policy declares."""

import inspect
import math

from optimiser.authoring.example import example_of, on_example
from optimiser.core.contract.policy import Policy, evaluators, summary
from optimiser.core.contract.space import Categorical, Integer, Parameter, accept
from optimiser.core.contract.vectors import by_parameter
from optimiser.core.messages.errors import InputError, PolicyError
from optimiser.core.tables import plain
from optimiser.evaluation import blaming, space_of
from optimiser.evaluation.analytic import array_arguments
from optimiser.testing._subject import PolicyUnderTest


def contract(subject: PolicyUnderTest) -> str:
    policy = subject.plugin.policy
    if not summary(policy):
        raise PolicyError("the class has no docstring; give it one whose first line states the rule")
    return f"it loads, and its cost is {' and '.join(evaluators(policy))}"


def example(subject: PolicyUnderTest) -> str:
    """A caller's problem takes the example's place, but `init` would still write a wrong example."""
    if subject.source is None or example_of(subject.plugin):
        on_example(subject.plugin)
    return f"it fits {', '.join(f'[{name}]' for name in subject.problem.tables) or 'an empty problem'}"


def space(subject: PolicyUnderTest) -> str:
    for name, parameter in subject.space.items():
        _check_parameter(name, parameter)
    if space_of(subject.name, subject.policy) != subject.space:
        raise PolicyError("space() differs from one call to the next; derive it from the policy's tables alone")
    for method in subject.evaluators:
        _check_arguments(subject, method)
    _check_baseline(subject.name, subject.policy)
    return f"the evaluators take its parameters: {', '.join(by_parameter(subject.space)) or 'none'}"


def _check_parameter(name: str, parameter: Parameter) -> None:
    if isinstance(parameter, Categorical):
        if len(set(parameter.choices)) < len(parameter.choices):
            raise PolicyError(f"two choices of {name} are equal; list each once")
        return
    for limit in parameter.limits:
        if math.isnan(limit):
            raise PolicyError(f'a limit of {name} is NaN; give a number, or inf for "never"')
        if isinstance(parameter, Integer) and math.isfinite(limit) and limit != int(limit):
            raise PolicyError(f"{name} is an Integer, but has the limit {limit}; give a whole number, or inf")


def _check_arguments(subject: PolicyUnderTest, method: str) -> None:
    names = by_parameter(subject.space)
    leading = ["rng", "n"] if method == "simulate" else []
    try:
        inspect.signature(getattr(subject.policy, method)).bind(*leading, **names)
    except TypeError as error:
        wanted = ", ".join(["self", *leading, *names])
        clash = set(leading) & set(subject.space)
        cure = f"rename the parameter {clash.pop()}" if clash else f"write def {method}({wanted})"
        raise PolicyError(f"{method}() does not take the parameters of space() ({error}); {cure}") from None
    for name in array_arguments(subject.policy) if method == "cycle" else ():
        if isinstance(subject.space.get(name), Categorical):
            raise PolicyError(f"{name} is a Categorical, which never comes in arrays; do not annotate it Floats")


def _check_baseline(name: str, policy: Policy) -> None:
    with blaming(name, "in baseline()"):
        baseline = policy.baseline()
        if baseline is None:
            return
        point = plain(dict(baseline))
    space = space_of(name, policy)
    try:
        accept(space, point)
    except InputError as error:
        cure = "return a valid value for each parameter, and list any inf among that parameter's limits"
        raise PolicyError(f"baseline() is not a point of the space ({error.fault}); {cure}") from None
