"""What every call into a policy's own code shares."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from optimiser.errors import Declined, InputError, OptimiserError, PolicyError
from optimiser.policy import Money, Policy
from optimiser.space import Categorical, Floats, Integer, Real, Space

UNNAMED = ""


@contextmanager
def blaming(name: str, doing: str) -> Iterator[None]:
    """Report whatever a policy's own code raises as that policy's failure."""
    try:
        # Limits such as inf overflow and divide on purpose; the results are checked for NaN instead.
        with np.errstate(all="ignore"):
            yield
    except Declined as reason:
        raise InputError(f"policy {name} declines {doing}: {reason}") from None
    except OptimiserError:
        raise
    except Exception as error:
        raise PolicyError(f"policy {name} failed {doing}: {type(error).__name__}: {error}") from error


def space_of(name: str, policy: Policy) -> Space:
    with blaming(name, "in space()"):
        space = dict(policy.space())
    for parameter, kind in space.items():
        if not isinstance(kind, Real | Integer | Categorical):
            raise PolicyError(f"policy {name}: the parameter {parameter} should be a Real, Integer or Categorical")
    return space


def named_amounts(money: Money) -> dict[str, Floats]:
    amounts = money if isinstance(money, Mapping) else {UNNAMED: money}
    return {key: np.asarray(amount, float) for key, amount in amounts.items()}
