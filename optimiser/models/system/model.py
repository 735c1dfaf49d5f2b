"""A system ready to be worked out: its structure, its copula and its components."""

from collections.abc import Callable
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from typing import Any, TypeAlias

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.core.messages.errors import InputError
from optimiser.models.lifetime.base import Lifetime
from optimiser.models.system.assembly import Assembly, Fixed, States
from optimiser.models.system.chances import Chances, Figure, complement, in_pieces, settled
from optimiser.models.system.copulas import Clayton, CommonCause, Copula, Enumerated, Frank, Gaussian, Gumbel
from optimiser.models.system.dependence import Dependence
from optimiser.models.system.diagram import Indices
from optimiser.models.system.sampled import BATCHES, Sampled
from optimiser.models.system.structures import Consecutive, Paths, Structure, Voting

Leaf: TypeAlias = Lifetime | Fixed | States
Reading: TypeAlias = Callable[[Leaf], Floats]
"""The cumulative hazard of a component that is not a system, in each of some cases."""
MAX_WORK = 2e9
"""Operations for one figure at one time: some seconds."""
MIN_DRAWS, MAX_DRAWS = 2**6, 2**14
NEGLIGIBLE_DEPENDENCE = 1e-9


class Model:
    def __init__(self, system: Assembly, budget: float = MAX_WORK / 20, *, tails: bool = False) -> None:
        """A sampled copula takes as many draws as the budget of operations allows, unless `tails` replaces it."""
        self.system = system
        runs = _groups(system)
        share = budget / (1 + sum(isinstance(unit, Assembly) for unit, _ in runs))
        self.units = [Model(unit, share, tails=tails) if isinstance(unit, Assembly) else unit for unit, _ in runs]
        self.nested = [unit for unit in self.units if isinstance(unit, Model)]
        counts = [count for _, count in runs]
        self.copula = (
            CommonCause(system.common_cause) if system.common_cause else _copula(system.dependence, sum(counts))
        )
        if tails:
            self.copula = self.copula.in_the_tails()
        self._unit_of_group = np.repeat(np.arange(len(counts)), 1 if self.copula.exchangeable else counts)
        self.structure = structure_of(system, counts if self.copula.exchangeable else [1] * sum(counts))
        if self.copula.sampled:
            draws = np.clip(share / BATCHES / self._node_work(self.structure.work), MIN_DRAWS, MAX_DRAWS)
            self.copula.nodes = 2 ** int(np.log2(draws))
        self.batches: int = max([BATCHES if self.copula.sampled else 1, *(model.batches for model in self.nested)])
        self._side = -1 if system.dependence and system.dependence.joins == "survival" else 1
        self.rounding: Floats = sum(
            (m.rounding for m in self.nested), np.array([self.copula.rounding, 0])[:: self._side]
        )
        self.dependent: bool = self.copula.nodes > 1 or any(model.dependent for model in self.nested)
        if system.dependence and self.work > MAX_WORK:
            raise InputError(
                f"system.dependence: these {self.structure.n:,} dependent components take {self.work:.2g} "
                f"operations, and the limit is {MAX_WORK:.0g}; join fewer of them, or write like ones with count"
            )

    @property
    def leaves(self) -> list[Leaf]:
        """The components that it reads, at any depth. A standby system is one of them."""
        return [leaf for unit in self.units for leaf in (unit.leaves if isinstance(unit, Model) else [unit])]

    @cached_property
    def work(self) -> float:
        """About how many operations one case takes."""
        return self.work_of(self.structure.work) + sum(model.work for model in self.nested)

    def work_of(self, figure_work: float) -> float:
        return self.batches * self.copula.nodes * self._node_work(figure_work)

    def at(self, times: Floats, *, end: int = 0, level: int = 1) -> Chances:
        """The system's chances by batch and time, at one end of any ranges and at one level of any states."""
        return self.chances(reading(times, end, level))

    def chances(self, read: Reading) -> Chances:
        with np.errstate(all="ignore"):
            return settled(self.expect(self.structure.chances, self.marginals(read)))

    def marginals(self, read: Reading) -> Chances:
        """The components' chances, by group, batch and case."""
        with np.errstate(all="ignore"):
            leaves = [index for index, unit in enumerate(self.units) if not isinstance(unit, Model)]
            nested = {index: unit.chances(read) for index, unit in enumerate(self.units) if isinstance(unit, Model)}
            works = -np.array([read(unit) for unit in self.units if not isinstance(unit, Model)])
            cases = (works if leaves else nested[0]).shape[-1]
            marginals = np.empty((2, len(self.units), self.batches, cases))
            marginals[:, leaves] = np.reshape([works, complement(works)], (2, len(leaves), 1, cases))
        for index, chances in nested.items():
            marginals[:, index] = chances
        return marginals[:, self._unit_of_group]

    def expect(self, figure: Figure, marginals: Chances, rows: int = 2) -> Floats:
        """The logs of a figure under the system's dependence, by row, batch and case."""
        flat = marginals.reshape(*marginals.shape[:2], -1)
        batch: Indices = np.repeat(np.arange(self.batches), marginals.shape[-1])
        side = self._side

        def of(cases: slice) -> Floats:
            return self.copula.expect(lambda given: figure(given[::side]), flat[::side, :, cases], batch[cases])

        with np.errstate(all="ignore"):
            size = self.copula.nodes * (flat.shape[1] + rows) if self.copula.nodes > 1 else 1
            logs = in_pieces(of, len(batch), size)
        return logs.reshape(len(logs), *marginals.shape[2:])

    def support(self) -> Floats:
        """The earliest and the latest age at which a system of laws can fail."""
        ends = [unit.support() if isinstance(unit, Model) else unit.age_at([0, np.inf]) for unit in self.units]
        support = self.structure.life(np.array(ends)[self._unit_of_group])
        return self._narrowed(support) if self.copula.rounding else support

    def _narrowed(self, support: Floats) -> Floats:
        """A negative Clayton copula rules out that very rare events come together, and so rules out some ages.

        At its least theta, it also rules out that they all stay away.
        """
        ends, dependence = support[:: self._side].copy(), self.system.dependence
        assert dependence
        # A chance that has merely underflowed, or been rounded away, is still tiny a little further in.
        self._narrow(ends, 0, nothing=-np.inf, tiny=np.log(1e-200))
        if dependence.copula == "clayton" and (dependence.theta or 0) * (self.structure.n - 1) < 1e-12 - 1:
            self._narrow(ends, 1, nothing=np.log(8 * self.copula.rounding), tiny=np.log(1e5 * self.copula.rounding))
        return ends[:: self._side]

    def _narrow(self, ends: Floats, end: int, nothing: float, tiny: float) -> None:
        def log_chance(age: Floats) -> float:
            return float(self.at(age)[:: self._side][1 - end].max())

        ruled_out, possible = ends.view(np.int64)[[end, 1 - end]].tolist()
        while abs(possible - ruled_out) > 1:
            middle = (ruled_out + possible) // 2
            if log_chance(np.array([middle]).view(float)) > nothing:
                possible = middle
            else:
                ruled_out = middle
        edge = np.array([ruled_out]).view(float)
        if log_chance(edge * (1 + self._side * (-1) ** end / 100)) > tiny:
            ends[end] = edge[0]

    def _node_work(self, figure_work: float) -> float:
        return figure_work + 40 * len(self._unit_of_group)


def _groups(system: Assembly) -> list[tuple[Any, int]]:
    """Equal neighbours are one group, however they were written. No structure function describes a standby system."""
    if system.structure == "standby":
        return [(system._standby_life, 1)]
    return [(unit, sum(c.count for c in run)) for unit, run in groupby(system.components, attrgetter("unit"))]


def reading(times: Floats, end: int = 0, level: int = 1) -> Reading:
    def read(leaf: Leaf) -> Floats:
        if isinstance(leaf, Lifetime):
            return leaf.cumulative_hazard(times)
        if isinstance(leaf, Fixed):
            return np.full_like(times, -np.log(leaf.ends[end]))
        below, above = sum(leaf.states[:level]), sum(leaf.states[level:])
        return np.full_like(times, np.log1p(np.divide(below, above)))

    return read


def structure_of(system: Assembly, counts: list[int]) -> Structure:
    n, good = sum(counts), system.kind == "good"
    if system.paths:
        return Paths(counts, [[number - 1 for number in path] for path in system.paths])
    if system.k is None or system.structure == "standby":
        return Voting(counts, n if system.structure == "series" else 1)
    if system.structure == "consecutive" and 1 < system.k < n:
        return Consecutive(counts, system.k, good=good, circular=system.circular)
    return Voting(counts, system.k if good else n - system.k + 1)


def _copula(dependence: Dependence | None, n: int) -> Copula:
    if dependence is None or n == 1:
        return Copula()
    theta = dependence.theta
    if theta is None:
        rho = dependence.common_rho if not dependence.df else None
        if rho is None:
            return Sampled(dependence, n, MAX_DRAWS)
        return Gaussian(rho) if rho > NEGLIGIBLE_DEPENDENCE else Copula()
    if abs(theta - (dependence.copula == "gumbel")) < NEGLIGIBLE_DEPENDENCE:
        return Copula()
    if theta < 0:
        return Enumerated(dependence.copula, theta, n)
    return (
        Clayton(theta)
        if dependence.copula == "clayton"
        else (Gumbel if dependence.copula == "gumbel" else Frank)(theta)
    )
