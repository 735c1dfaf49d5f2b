"""The contract between a policy and everything else."""

from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, ClassVar, Literal, TypeAlias

from numpy.typing import ArrayLike

from optimiser.core.contract.space import Space, Value
from optimiser.core.tables import Frozen

Criterion: TypeAlias = Literal["rate", "discounted rate", "total"]
Money: TypeAlias = ArrayLike | Mapping[str, ArrayLike]


class Cycle:
    """What one replacement cycle costs and how long it lasts. The renewal-reward cost is the ratio of their means.

    `cost` is one amount, or amounts by name, which then show where the money goes. Without a `length` the cost is a
    total. Where the length is infinite, `endless` gives the cost per unit of time, in the same form as `cost`.
    Further keywords are measures per cycle, such as `failures`; `cycle_length` is `length` unless it is given.
    """

    def __init__(
        self, cost: Money, length: ArrayLike | None = None, *, endless: Money | None = None, **measures: ArrayLike
    ) -> None:
        for name in measures if length is None else ():
            if get_close_matches(name.lower(), ["length"], cutoff=0.8):
                raise TypeError(f"Cycle has no length, and {name} would pass for a measure; did you mean length?")
        self.cost = cost
        self.length = length
        self.endless = endless
        self.measures = measures if length is None else {"cycle_length": length, **measures}


class Policy(Frozen):
    """A maintenance rule. The first line of a subclass's docstring is its summary.

    Its fields are the study file's tables, each a `Table`; one with a default is optional. It defines `space` and
    at least one evaluator, whose arguments are named after its parameters:

    - `cycle(self, ...) -> Cycle` gives expected values. Arguments annotated `Floats` arrive as arrays of one
      length, a candidate to an element; the others arrive one at a time.
    - `simulate(self, rng, n, ...) -> Cycle` gives `n` independent cycles, drawn from `rng` alone: each amount is
      an array of length `n`, or one number for all. It may be called from several threads at once.

    `check` is called first and `space` next; then the evaluators, at any valid points in any order. An infinite
    cost marks a point to avoid. NaN is an error.
    """

    example: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """The tables of a problem that the policy fits. `optimiser init` writes them."""

    ranked_in_all: ClassVar[bool] = True
    """If False, `policy = "all"` leaves it out, and it runs only where it is named."""

    dominated_by: ClassVar[Collection[str]] = ()
    """Policies whose optimum never costs more than its own. Beside one of them, a fleet need not search it."""

    hidden_failures: ClassVar[bool] = False
    """Whether it can handle `failures = "hidden"` in `[lifetime]` or `[system]`. If not, it does not fit there."""

    least_error: ClassVar[float] = 0.0
    """A floor on a simulated cost's standard error, as a share of it, where the simulator itself is approximate."""

    def check(self) -> None:
        """Raise `Declined`, with the reason, if the policy cannot handle this problem."""

    def exact(self) -> bool:
        """Whether `cycle` holds for this problem. If not, the cost is simulated."""
        return hasattr(self, "cycle")

    def space(self) -> Space:
        """The parameters, with ranges derived from the problem."""
        return {}

    def shortlist(self, space: Space) -> Mapping[str, ArrayLike] | None:
        """Points among which the optimum is sure to lie, with and without the constraints; or None, for a search.

        It gives each parameter's values, and the first of two points wins a tie. `space` is its own, as the user has
        narrowed it, and a pinned number is a range with equal ends. It is asked only for an exact cost.
        """
        return None

    def counts_durations(self) -> bool:
        """Whether its cycles hold `[durations]` already. If not, they are added, with every clock stopped meanwhile."""
        return False

    def baseline(self) -> Mapping[str, Value] | None:
        """The parameters of doing nothing clever, against which the saving is stated."""
        return None

    def advice(self, params: Mapping[str, Any]) -> str:
        """What to do at these parameters, in a sentence or two for an engineer."""
        return summary(type(self))

    def decision_table(self, params: Mapping[str, Any]) -> Mapping[str, Sequence[Value]]:
        """A rule that `advice` cannot put in a sentence, as columns by heading. It is shown, plotted and stored."""
        return {}

    def unused_costs(self) -> Collection[str]:
        """The keys of its `[costs]` that it accepts, but cannot incur on this problem. The user is told of them."""
        return ()

    def criterion(self) -> Criterion:
        """What kind of number the cost is. Costs of different kinds are never ranked against each other."""
        return "discounted rate" if getattr(getattr(self, "discounting", None), "rate", 0) else "rate"


def summary(policy: type[Policy]) -> str:
    return (policy.__doc__ or "").strip().partition("\n")[0]


def evaluators(policy: type[Policy]) -> list[str]:
    return [kind for kind, method in (("analytic", "cycle"), ("simulated", "simulate")) if hasattr(policy, method)]
