"""A formula on a model that is itself only estimated has an error too."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import replace

from optimiser.core.contract.policy import Policy
from optimiser.core.contract.space import Value
from optimiser.core.results import Evaluation
from optimiser.evaluation.analytic import AnalyticObjective


def estimated_tables(policy: Policy) -> list[str]:
    """Those with `replicates`: independent estimates of the same model."""
    return [name for name in type(policy).model_fields if getattr(getattr(policy, name), "replicates", ())]


class EstimatedObjective(AnalyticObjective):
    def evaluate(self, params: Mapping[str, Value]) -> Evaluation:
        variance = 0.0
        for name in estimated_tables(self.policy):
            tables = {key: getattr(self.policy, key) for key in type(self.policy).model_fields}
            policies = [type(self.policy)(**{**tables, name: other}) for other in tables[name].replicates]
            costs = [
                AnalyticObjective(self.name, policy, {}, params, self.terms).evaluate(params).cost
                for policy in policies
            ]
            if all(map(math.isfinite, costs)):
                variance += statistics.variance(costs) / len(costs)
        return replace(super().evaluate(params), stderr=math.sqrt(variance))
