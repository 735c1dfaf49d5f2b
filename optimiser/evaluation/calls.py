"""What every call into a policy's own code shares."""

import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import get_args

import numpy as np

from optimiser.core.contract.policy import Criterion, Money, Policy
from optimiser.core.contract.space import Categorical, Floats, Integer, Real, Space, expanded
from optimiser.core.messages.errors import Declined, InputError, OptimiserError, PolicyError

UNNAMED = ""
RESULT_FIELDS = ("asset", "policy", "cost", "stderr", "status", "error")
"""They stand beside the parameters in tables of results."""


class Refused(InputError, PolicyError):
    """One policy will not go on with this input. It is bad input if the policy was named; "all" skips the policy."""


@contextmanager
def guarding(name: str, doing: str) -> Iterator[None]:
    """Report whatever a policy's own code raises, our own errors aside, as that policy's failure."""
    try:
        yield
    except OptimiserError:
        raise
    except (Exception, SystemExit) as error:
        raise PolicyError(f"policy {name} failed {doing}: {described(error)}") from error


@contextmanager
def blaming(name: str, doing: str) -> Iterator[None]:
    """`guarding`, once the policy has accepted the problem: a refusal is now that policy's failure too."""
    try:
        # Limits such as inf overflow and divide on purpose; the results are checked for NaN instead.
        with guarding(name, doing), np.errstate(all="ignore"):
            yield
    except PolicyError:
        raise
    except (Declined, InputError) as reason:
        raise Refused(f"policy {name} declines {doing}: {reason}") from None


def described(error: BaseException) -> str:
    """The error, and the last line of the plug-in's own code that led to it."""
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    libraries = ("optimiser", "numpy", "scipy", "numba", "pydantic", *sys.stdlib_module_names)
    places = [
        f" ({Path(frame.f_code.co_filename).name}, line {line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in libraries
    ]
    return text + "".join(places[-1:])


def space_of(name: str, policy: Policy) -> Space:
    """The policy's parameters, with each vector as its numbers. Refuses a policy whose results could not be shown."""
    with blaming(name, "in criterion()"):
        criterion = policy.criterion()
        if criterion not in get_args(Criterion):
            raise ValueError(f"it should return one of {get_args(Criterion)}, not {criterion!r}")
    with blaming(name, "in space()"):
        space = policy.space()
        if not isinstance(space, Mapping):
            raise TypeError(f'it should return a dict such as {{"s": Real(1, 100)}}, not {type(space).__name__}')
    for parameter, kind in space.items():
        if not isinstance(kind, Real | Integer | Categorical):
            raise PolicyError(f"policy {name}: the parameter {parameter} should be a Real, Integer or Categorical")
        if not isinstance(parameter, str) or not parameter.isidentifier() or parameter in RESULT_FIELDS:
            raise PolicyError(
                f"policy {name}: a parameter cannot be called {parameter!r}; "
                f"give it a Python name other than {', '.join(RESULT_FIELDS)}"
            )
    with blaming(name, "in space()"):
        return expanded(space)


def named_amounts(money: Money) -> dict[str, Floats]:
    amounts = money if isinstance(money, Mapping) else {UNNAMED: money}
    return {str(key): np.asarray(amount, float) for key, amount in amounts.items()}


def length_cautions(measures: Mapping[str, float], criterion: Criterion) -> tuple[str, ...]:
    """A length under another name passes for a measure, and the cost of a cycle then passes for a rate."""
    if criterion == "total" or not measures or "cycle_length" in measures:
        return ()
    return (
        f"its Cycle has no length, so its cost is taken as a rate; if {' or '.join(measures)} is one, call it length",
    )
