"""A formula's cost and measures, averaged over what a prior and the records leave uncertain about the lifetime."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from optimiser.core.contract.policy import Policy
from optimiser.core.contract.space import Floats, Space, Value
from optimiser.core.messages.progress import pulse
from optimiser.core.results import Evaluation
from optimiser.core.terms import NO_TERMS, Terms
from optimiser.evaluation.analytic import AnalyticObjective
from optimiser.evaluation.priced import all_measures, evaluation

FAR_TAIL, DIVERGING_SHARE = 1e-4, 0.9
"""An average that owes such a share to so unlikely a tail would grow without end if the grid reached further."""


def uncertain_table(policy: Policy) -> str | None:
    """The table that has `members`: the weights and the models of a posterior."""
    return next((name for name in type(policy).model_fields if hasattr(type(getattr(policy, name)), "members")), None)


class AveragedObjective(AnalyticObjective):
    def __init__(
        self, name: str, policy: Policy, free: Space, pinned: Mapping[str, Value], terms: Terms = NO_TERMS
    ) -> None:
        super().__init__(name, policy, free, pinned, terms)
        table = uncertain_table(policy)
        assert table
        self._weights, models = getattr(policy, table).members
        tables = {key: getattr(policy, key) for key in type(policy).model_fields}
        policies = (type(policy).model_construct(**{**tables, table: model}) for model in models)
        self._members = [AnalyticObjective(name, each, free, pinned, terms) for each in policies]

    def measured(self, points: Floats, measures: Sequence[str] = ()) -> Floats:
        total = np.zeros((len(points), 1 + len(measures)))
        for weight, member in zip(self._weights, self._members, strict=True):
            pulse()
            total += weight * member.measured(points, measures)
        return total

    def evaluate(self, params: Mapping[str, Value]) -> Evaluation:
        figures = [member.figures_at(params) for member in self._members]
        costs, measures, parts = zip(*figures, strict=True)
        known = [all_measures(self.name, self.policy, self.terms, each) for each in measures]
        shared = [key for key in known[0] if all(key in each for each in known)]
        averages = {key: self._average([float(each[key]) for each in known]) for key in shared}
        names = dict.fromkeys(key for each in parts for key in each)
        breakdown = {key: float(self._weights @ [each.get(key, 0.0) for each in parts]) for key in names}
        return evaluation(self.name, self.policy, self.terms, params, float(self._weights @ costs), averages, breakdown)

    @np.errstate(all="ignore")
    def _average(self, values: Sequence[float]) -> float:
        greatest = np.argsort(values)[::-1]
        weights = self._weights[greatest]
        terms = weights * np.array(values)[greatest]
        total = float(terms.sum())
        # The average of a small chance may owe as much to its tail, but it is bounded.
        is_unbounded = total > 1 and terms[weights.cumsum() < FAR_TAIL].sum() > DIVERGING_SHARE * total
        return math.inf if is_unbounded else total
