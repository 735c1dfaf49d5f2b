"""The availability of a system whose components are repaired, each by itself or by a few crews."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, special

from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import Declined
from optimiser.models import Lifetime, System
from optimiser.models.system.assembly import Component, Fixed
from optimiser.models.system.model import structure_of
from optimiser.models.system.structures import Voting

MAX_TRANSIENT_STATES = 201
HIDDEN = "these failures are hidden, so that availability is too high; the policy failure-finding gives PFDavg"


@dataclass(frozen=True)
class BirthAndDeath:
    """The number of failed components, where they are alike and their lives and repairs are exponential."""

    failing: Floats
    """The rate from each number to the next."""
    mending: Floats
    """The rate back from that next number."""
    spares: int

    @classmethod
    def of(cls, system: System) -> "BirthAndDeath | None":
        first, n = system.components[0], sum(component.count for component in system.components)
        is_alike = all((each.unit, each.mttr) == (first.unit, first.mttr) for each in system.components)
        if not (is_alike and first.mttr and isinstance(first.unit, Lifetime) and first.unit.is_exponential):
            return None
        working = np.arange(n, 0, -1.0)
        if system.structure == "standby":
            needed, running = system.k or 1, np.minimum(working, system.k or 1)
        elif system.structure in ("series", "parallel", "k-out-of-n"):
            voting = structure_of(system, [n])
            assert isinstance(voting, Voting)
            needed, running = voting.needed, working
        else:
            return None
        return cls(running / first.unit.mttf, np.minimum(working[::-1], system.crews or n) / first.mttr, n - needed)

    @cached_property
    def _log_weights(self) -> Floats:
        return np.append(0, np.cumsum(np.log(self.failing / self.mending)))

    @property
    def mttf(self) -> float:
        """The mean time from all working to the system's first failure."""
        weights = self._log_weights[: self.spares + 1]
        with np.errstate(over="ignore"):
            return float((np.exp(np.logaddexp.accumulate(weights) - weights) / self.failing[: len(weights)]).sum())

    def availability(self, time: float) -> float:
        """From all working. It is NaN at a finite time if the states are too many."""
        if time == math.inf:
            return 1 - float(special.softmax(self._log_weights)[self.spares + 1 :].sum())
        if len(self._log_weights) > MAX_TRANSIENT_STATES:
            return math.nan
        rates = np.diag(self.failing, 1) + np.diag(self.mending, -1)
        leaving = rates.sum(axis=1)
        time = min(time, 1e3 * len(rates) ** 2 / leaving.min())  # by then it has settled
        squarings = max(math.ceil(math.log2(leaving.max() * time)), 0) if time else 0
        moves = linalg.expm((rates - np.diag(leaving)) * (time / 2.0**squarings))
        for _ in range(squarings):
            moves = moves @ moves
            moves /= moves.sum(axis=1, keepdims=True)
        return 1 - float(moves[0, self.spares + 1 :].sum())


def availability(system: System, times: Floats) -> Floats:
    """At each time from all working, where inf is the long run. It is NaN where that is not known."""
    if system.dependence or system.common_cause or system.switch not in (None, 1):
        raise Declined("repair is not modelled with a common cause, dependence or a change-over that may fail")
    if system.structure == "standby" or system.crews:
        chain = BirthAndDeath.of(system)
        if chain is None:
            key = "system.crews" if system.crews else "repair in a standby system"
            raise Declined(
                f"{key} needs like exponential components with one mttr, in series, parallel, k-out-of-n or standby"
            )
        return np.array([chain.availability(time) for time in times.tolist()])
    up = np.array([_of_component(component, times) for component in system.components])
    structure = structure_of(system, [component.count for component in system.components])
    with np.errstate(all="ignore"):
        chances = structure.chances(np.array([np.log(np.nan_to_num(up)), np.log1p(-np.nan_to_num(up))]))
    return np.where(np.isnan(up).any(axis=0), np.nan, np.exp(chances[0]))


def assumptions(system: System) -> Iterator[str]:
    """What the figures with repair take for granted."""
    crews = f"at most {system.crews} at a time" if system.crews else "without waiting for a crew"
    yield (
        f"the availability assumes that a failure is noticed at once and repaired {crews}, while the other components "
        "run on; the MTTF, reliability and hazard are those of a system that is not repaired"
    )
    if system.failures == "hidden":
        yield HIDDEN
    unrepaired = list(_unrepaired(system, "system"))
    if unrepaired:
        yield f"with no mttr, and so never repaired: {', '.join(unrepaired[:10])}"


def is_redundant(system: System) -> bool:
    n = sum(component.count for component in system.components)
    needs_all = system.structure == "series" or n == 1 or system.k == (n if system.kind == "good" else 1)
    return not needs_all or any(is_redundant(c.unit) for c in system.components if isinstance(c.unit, System))


def _of_component(component: Component, times: Floats) -> Floats:
    unit, mttr = component.unit, component.mttr
    if isinstance(unit, System) and unit.is_repaired:
        return availability(unit, times)
    if isinstance(unit, Fixed) and unit.ends[0] == unit.ends[1]:
        return np.full(len(times), unit.ends[0], float)
    if not isinstance(unit, Lifetime | System):
        raise Declined("repair is not modelled beside a component with states, or with a range of reliabilities")
    if mttr is None:
        return unit.survival(times)
    life = unit.lifetime() if isinstance(unit, System) else unit
    down = mttr / (life.mttf + mttr)
    if life.is_exponential:
        return 1 + down * np.expm1(-times * (1 / life.mttf + 1 / mttr))
    return np.where(np.isinf(times), 1 - down, np.where(times == 0, 1.0, np.nan))


def _unrepaired(system: System, key: str) -> Iterator[str]:
    for index, component in enumerate(system.components):
        unit, own = component.unit, f"{key}.components.{index}"
        if isinstance(unit, System) and unit.is_repaired:
            yield from _unrepaired(unit, own)
        elif component.mttr is None and not isinstance(unit, Fixed):
            yield own
