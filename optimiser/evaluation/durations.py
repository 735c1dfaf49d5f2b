"""Adds the time out of service to any policy's cycles. Every clock stops meanwhile, so its formulas still hold."""

from typing import Any

import numpy as np

from optimiser.core.contract.policy import Cycle, Policy
from optimiser.core.messages.errors import Declined
from optimiser.core.terms import Terms
from optimiser.evaluation.calls import named_amounts

NOMINAL_PRICE = 1e-100
"""Stands for a price of 0, so that free jobs can be counted too."""
MAX_JOB_RATE = 1e150
"""Stands for an infinite rate of jobs, at which the unit is out of service all the time."""


def job_prices(policy: Policy, terms: Terms) -> dict[str, Any]:
    """The price of each kind of job that the policy does and that takes time."""
    prices = dict(getattr(policy, "costs", None) or ())
    return {
        job: prices[job]
        for job, time in (terms.durations or {}).items()
        if np.any(time) and prices.get(job) is not None
    }


def check_durations(policy: Policy, terms: Terms) -> None:
    """Raises Declined if the policy does jobs that could not be counted."""
    if terms.durations is None:
        return
    if policy.criterion() != "rate":
        raise Declined(f"[durations] need a cost that is a plain rate, and its cost is a {policy.criterion()}")
    keys = dict(getattr(policy, "costs", None) or ()).keys()
    ignored = [job for job in ("corrective", "repair") if not keys & {"corrective", "repair"}]
    ignored += ["preventive"] if "preventive" not in keys and policy.space() else []
    ignored = [f"durations.{job}" for job in ignored if terms.durations[job]]
    if ignored:
        raise Declined(f"it would ignore {', '.join(ignored)}, since it has no cost of that name")


def with_durations(policy: Policy, terms: Terms) -> Any:
    """Whatever has the `cycle` and `simulate` to call."""
    return policy if terms.durations is None or policy.counts_durations() else _TimedCycles(policy, terms)


class _TimedCycles:
    """The number of jobs of a kind is the part of the cost that has their name, over their price."""

    def __init__(self, policy: Any, terms: Terms) -> None:
        self._policy, self._durations, self._downtime_price = policy, terms.durations or {}, terms.downtime_price
        self._prices = job_prices(policy, terms)
        self._counted_at = dict(self._prices)
        free = [job for job, price in self._prices.items() if not np.all(price)]
        if free:
            self._counted_at |= {job: self._prices[job] + NOMINAL_PRICE for job in free}
            self._policy = policy.model_copy(update={"costs": policy.costs.model_copy(update=self._counted_at)})

    def cycle(self, /, **params: Any) -> Any:
        return self._timed(self._policy.cycle(**params))

    def simulate(self, rng: np.random.Generator, n: int, /, **params: Any) -> Any:
        return self._timed(self._policy.simulate(rng, n, **params))

    def _timed(self, cycle: Any) -> Any:
        if not isinstance(cycle, Cycle):
            return cycle  # the caller says what is wrong with it
        parts = named_amounts(cycle.cost)
        if cycle.length is None or self._prices.keys() - parts.keys():
            names = ", ".join(self._prices) or "preventive, corrective"
            raise Declined(f"for [durations], its Cycle needs a length, and its cost in parts named {names}")
        length, measures = np.asarray(cycle.length, float), dict[str, Any](cycle.measures)
        parts, stopped = self._priced(parts)
        share, endless = stopped / length, None  # of the time on the clock
        never = np.isinf(length)
        if cycle.endless is not None and never.any():
            rates, stopped_rate = self._priced(named_amounts(cycle.endless), MAX_JOB_RATE)
            endless = {name: rate / (1 + stopped_rate) for name, rate in rates.items()}
            share = np.where(never, stopped_rate, share)
            stopped = np.where(never, np.where(share > 0, share * measures["cycle_length"], 0), stopped)
        down = np.asarray(measures.get("downtime", 0.0), float)
        measures |= {"cycle_length": measures["cycle_length"] + stopped, "downtime": down + stopped}
        for rate in measures.keys() & {"failure_rate", "availability"}:
            measures[rate] = measures[rate] / (1 + share)
        ceaseless = np.isinf(stopped) & np.isfinite(down)
        if ceaseless.any():
            lost = measures["downtime"] / measures["cycle_length"]
            measures.setdefault("availability", np.where(ceaseless, 1 / (1 + share), 1 - lost))
        return Cycle(parts, length + stopped, endless=endless, **measures)

    def _priced(self, parts: dict[str, Any], most_jobs: float = np.inf) -> tuple[dict[str, Any], Any]:
        """The parts at their true prices and with the downtime's, and the time that the jobs take."""
        stopped: Any = 0.0
        for job in (job for job in self._prices if job in parts):
            jobs = np.minimum(parts[job] / self._counted_at[job], most_jobs)
            parts[job], stopped = _times(self._prices[job], jobs), stopped + _times(self._durations[job], jobs)
        parts["downtime"] = parts.get("downtime", 0.0) + _times(self._downtime_price, stopped)
        return parts, stopped


def _times(factor: Any, amount: Any) -> Any:
    """0 times an infinite amount is 0."""
    return factor * amount if np.all(factor) else np.where(np.asarray(factor) > 0, factor * amount, 0.0)
