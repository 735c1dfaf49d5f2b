"""Turns a policy into a cost over rows of numbers, by its formula or by simulation."""

from collections.abc import Mapping
from typing import TypeAlias

from optimiser.core.contract.policy import Policy
from optimiser.core.contract.space import Space, Value
from optimiser.core.messages.errors import InputError, PolicyError
from optimiser.core.settings import Search
from optimiser.core.terms import NO_TERMS, Terms
from optimiser.evaluation.analytic import AnalyticObjective
from optimiser.evaluation.averaged import AveragedObjective, uncertain_table
from optimiser.evaluation.calls import blaming, space_of
from optimiser.evaluation.estimated import EstimatedObjective, estimated_tables
from optimiser.evaluation.simulated import SimulatedObjective

__all__ = ["AnalyticObjective", "Objective", "SimulatedObjective", "blaming", "objective_of", "space_of"]

Objective: TypeAlias = AnalyticObjective | SimulatedObjective
"""Called with rows over the free parameters, it gives their costs; `evaluate(params)` gives a whole result."""


def objective_of(
    name: str,
    policy: Policy,
    free: Space,
    pinned: Mapping[str, Value],
    search: Search,
    terms: Terms = NO_TERMS,
    *,
    simulate: bool = False,
) -> Objective:
    """The exact cost where the policy has one for this problem, unless `simulate` forces the simulator."""
    with blaming(name, "in exact()"):
        exact = policy.exact()
    if uncertain_table(policy):
        if simulate or not exact:
            raise InputError(
                "a simulation is not averaged over a prior; leave out --simulate and --cycles, or the prior"
            )
        return AveragedObjective(name, policy, free, pinned, terms)
    if exact and not simulate:
        return (EstimatedObjective if estimated_tables(policy) else AnalyticObjective)(
            name, policy, free, pinned, terms
        )
    if hasattr(policy, "simulate"):
        return SimulatedObjective(name, policy, free, pinned, search.seed, search.precision, terms)
    if exact:
        raise InputError(f"policy {name} has no simulator; leave out --simulate and --cycles")
    raise PolicyError(f"policy {name} is not exact for this problem and has no simulator; define simulate()")
