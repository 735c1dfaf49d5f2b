"""A decision made under one model, costed under another: the price of a wrong model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from optimiser.analysis.gaps import gap
from optimiser.optimum import Progress
from optimiser.results import Evaluation, Study
from optimiser.solving import Policies, evaluate, solve
from optimiser.store.location import StoreLocation
from optimiser.stored import show
from optimiser.studyfile import Source


@dataclass(frozen=True)
class Transfer:
    decision: Evaluation
    """The study's decision, under the other model."""
    best: Study
    """The same policy's optimum under that model."""
    regret: float
    """The decision's cost over the optimum's, less 1."""
    distinct: bool
    """Whether that is more than three joint standard errors."""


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
    """Cost a study's decision under the problem in `source`. `params` and `policy` override the study's own."""
    made = show(study, store=store) if isinstance(study, str) else study
    settings: dict[str, Any] = {"policy": policy or made.policy, "overrides": overrides, "seed": seed}
    decision = evaluate(source, {**made.params, **(params or {})}, simulate=simulate, cycles=cycles, **settings)
    (best,) = solve(source, progress=progress, **settings)
    return Transfer(decision, best, *gap(decision, best))
