"""What a formula and a simulation share: the measures that a policy has, and the result that they make."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from optimiser.core.constraints import TOLERANCE
from optimiser.core.contract.policy import Policy
from optimiser.core.contract.space import Value
from optimiser.core.measures import with_derived
from optimiser.core.messages.text import assignments, nearest
from optimiser.core.results import Evaluation
from optimiser.core.tables import plain
from optimiser.core.terms import Terms
from optimiser.evaluation.calls import UNNAMED, Refused, blaming, length_cautions

ALLOWED_ERRORS = 2
"""A simulated measure meets a constraint if it does so within this many standard errors."""


@np.errstate(all="ignore")
def all_measures(name: str, policy: Policy, terms: Terms, measures: Mapping[str, Any]) -> dict[str, Any]:
    """The cycle's own and those that follow from them. Refuses a constraint on any other."""
    known = with_derived(measures)
    if terms.durations is None and "availability" in known.keys() - measures.keys():
        # Where the model has no time out of service, an availability of 1 would claim more than is known.
        is_never_down = not (terms.constraints or terms.hidden_wear or np.any(measures.get("downtime", 0)))
        if is_never_down or "downtime" in policy.unused_costs():
            known.pop("availability", None)
    if terms.hidden and "availability" in known:
        # Not 1 - availability, which would lose the digits of a very small chance.
        lost = known["downtime"] / np.asarray(known["cycle_length"]) if "availability" not in measures else np.nan
        known["pfd_avg"] = np.where(np.isnan(lost), 1 - known["availability"], lost)
    for measure in (each.measure for each in terms.constraints if each.measure not in known):
        cure = "add [durations], the times out of service" if measure == "availability" else nearest(measure, known)
        raise Refused(f"constraints.{measure} is not a measure of policy {name} on this problem; {cure}")
    return known


def evaluation(
    name: str,
    policy: Policy,
    terms: Terms,
    params: Mapping[str, Value],
    cost: float,
    measures: Mapping[str, float],
    breakdown: Mapping[str, float],
    errors: Mapping[str, float] | None = None,
    *,
    stderr: float = 0.0,
    cycles: int = 0,
    cautions: tuple[str, ...] = (),
) -> Evaluation:
    """`errors` are the standard errors of the constrained measures."""
    with blaming(name, f"at {assignments(params, 10)}"):
        advice, criterion = str(policy.advice(params)), policy.criterion()
        table = plain(policy.decision_table(params))
        known = {key: float(value) for key, value in all_measures(name, policy, terms, measures).items()}
    unmet = [
        each.measure
        for each in terms.constraints
        if each.violation(known[each.measure])
        > TOLERANCE + ALLOWED_ERRORS * (errors or {}).get(each.measure, 0) / each.scale
    ]
    year = terms.units.in_a_year if terms.units and criterion != "total" else None
    return Evaluation(
        policy=name,
        params=dict(params),
        cost=cost,
        stderr=stderr,
        criterion=criterion,
        measures={key: value for key, value in known.items() if not math.isnan(value)},
        breakdown={key: part for key, part in breakdown.items() if key != UNNAMED},
        advice=advice,
        decision_table=table,
        cycles=cycles,
        cautions=(*cautions, *length_cautions(measures, criterion)),
        units=terms.units._written() if terms.units else None,
        annual_cost=cost * year if year else None,
        unmet=tuple(unmet),
    )
