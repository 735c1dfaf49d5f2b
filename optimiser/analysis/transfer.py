"""A decision made under one model, costed under another: the price of a wrong model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from optimiser.core.display import Row, Tabular
from optimiser.core.gaps import gap
from optimiser.core.messages.diagnostics import Diagnostic, Option, with_diagnostics
from optimiser.core.messages.errors import InputError
from optimiser.core.results import Evaluation, Study
from optimiser.core.serialising import INLINE
from optimiser.core.units import Units, units_in
from optimiser.problems.problem import tell_how_read
from optimiser.problems.studyfile import Source
from optimiser.runs.queries import show
from optimiser.solver.optimum import Progress
from optimiser.solver.solving import Policies, check_cycles, evaluate_prepared, optimise_all, prepare
from optimiser.store.location import StoreLocation


@dataclass(frozen=True)
class PricedDecision:
    """The evaluation of a decision that was made under another model, beside this model's own optimum."""

    decision: Evaluation = field(metadata=INLINE)
    best_params: Mapping[str, Any]
    best_cost: float
    best_stderr: float
    regret: float
    distinct: bool
    diagnostics: tuple[Diagnostic, ...]


@dataclass(frozen=True)
class Transfer(Tabular):
    """A decision made under one model, and priced under another."""

    decision: Evaluation
    """The study's decision, under the other model."""
    best: Study
    """The same policy's optimum under that model."""
    regret: float
    """The decision's cost over the optimum's, less 1."""
    distinct: bool
    """Whether that is more than three joint standard errors."""
    diagnostics: tuple[Diagnostic, ...] = field(default=(), compare=False)
    """Each warning and note that was given while it was made."""

    _brief = ("decision", "regret", "distinct")

    def _reply(self) -> PricedDecision:
        best = self.best.params, self.best.cost, self.best.stderr
        return PricedDecision(self.decision, *best, self.regret, self.distinct, self.diagnostics)

    def _rows(self) -> Iterable[Row]:
        best = {"best_params": self.best.params, "best_cost": self.best.cost}
        return [{**self.decision._row(), **best, "regret": self.regret, "distinct": self.distinct}]


@with_diagnostics
def transfer(
    study: str | Study,
    source: Source,
    params: Mapping[str, Any] | None = None,
    *,
    policy: Policies = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    simulate: bool = False,
    cycles: int | None = None,
    store: StoreLocation = None,
    progress: Progress | None = None,
) -> Transfer:
    """The `Transfer` of the decision of `study`, a result or a name in `store`, to the problem in `source`.

    `params` and `policy` override the study's own. `overrides`, `seed`, `simulate`, `cycles` and `progress` are as in
    `evaluate`.
    """
    made = show(study, store=store) if isinstance(study, str) else study
    check_cycles(cycles)
    prepared = prepare(source, policy or made.policy, overrides, seed)
    tell_how_read(prepared[1])
    theirs, ours = Units(**made.units or {}), units_in(prepared[0].tables)
    if theirs.time and ours.time and theirs.times != ours.times:
        raise InputError(
            f"{made.name} counts in {theirs.times} and {prepared[0].label} in {ours.times}, so its decision would mean "
            f"something else; convert it, and give it with {Option('set', {'NAME': 'VALUE'})}"
        )
    decision = evaluate_prepared(*prepared, {**made.params, **(params or {})}, simulate, cycles)
    ((best, _),) = optimise_all(*prepared, progress=progress)
    if best.status == "interrupted":
        raise KeyboardInterrupt
    return Transfer(decision, best, *gap(decision, best))
