"""The checks that a policy should pass, for `optimiser plugin check` and for a plug-in's own tests.

@pytest.mark.parametrize("check", CHECKS)
def test_conforms(check):
    assert_conforms("my-rule", checks=check)
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from optimiser.core.contract.policy import Policy
from optimiser.core.messages.errors import InputError, PolicyError
from optimiser.core.messages.text import nearest
from optimiser.problems.studyfile import Source
from optimiser.testing import _costs, _form, _planning, _purity
from optimiser.testing._subject import Inapplicable, PolicyUnderTest

__all__ = ["CHECKS", "CheckResult", "assert_conforms", "check_policy"]

# Each raises PolicyError with the fault and its cure, or returns what it found to hold.
_CHECKS: dict[str, Callable[[PolicyUnderTest], str]] = {
    "contract": _form.contract,
    "example": _form.example,
    "space": _form.space,
    "finite": _costs.finite,
    "global-state": _purity.global_state,
    "seed": _purity.seed,
    "mutation": _purity.mutation,
    "arrays": _costs.arrays,
    "agreement": _costs.agreement,
    "optimum": _costs.optimum,
    "forecast": _planning.forecast,
}
CHECKS = tuple(_CHECKS)
"""Their names, in the order in which they run."""

_FOUNDATIONS = ("contract", "example", "space", "finite", "arrays")
"""After one of these fails, the later checks would only stumble on the same fault."""


@dataclass(frozen=True)
class CheckResult:
    """The `status` of the check called `name`."""

    name: str
    status: Literal["passed", "failed", "skipped"]
    message: str
    """What holds; or what is wrong and how to mend it; or why the check was not run."""


def check_policy(
    policy: str | type[Policy],
    source: Source | None = None,
    *,
    checks: str | Sequence[str] = CHECKS,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
) -> list[CheckResult]:
    """A `CheckResult` for each of the named `checks` of `policy`, a name or a class.

    They run on the problem in `source`, or else on the policy's example. `overrides` and `seed` are as in `solve`.
    """
    wanted = [checks] if isinstance(checks, str) else checks
    for name in wanted or [""]:
        if name not in CHECKS:
            raise InputError(f"there is no check {name!r}; {nearest(name, CHECKS)}")
    subject, results, blocker = PolicyUnderTest(policy, source, overrides, seed), [], None
    for name in filter(wanted.__contains__, CHECKS):
        try:
            if blocker:
                raise Inapplicable(f"mend {blocker} first")
            results.append(CheckResult(name, "passed", _CHECKS[name](subject)))
        except Inapplicable as reason:
            results.append(CheckResult(name, "skipped", str(reason)))
        except PolicyError as fault:
            results.append(CheckResult(name, "failed", str(fault)))
            blocker = name if name in _FOUNDATIONS else None
    return results


def assert_conforms(
    policy: str | type[Policy],
    source: Source | None = None,
    *,
    checks: str | Sequence[str] = CHECKS,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
) -> None:
    """`check_policy`, of `policy`, `source`, `checks`, `overrides` and `seed`. Raises AssertionError if any fails."""
    __tracebackhide__ = True  # pytest then shows the caller's line
    results = check_policy(policy, source, checks=checks, overrides=overrides, seed=seed)
    faults = [f"{result.name}: {result.message}" for result in results if result.status == "failed"]
    if faults:
        raise AssertionError("\n".join(faults))
