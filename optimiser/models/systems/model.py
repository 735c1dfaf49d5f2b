"""A system ready to be worked out: its structure, its copula and its components."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from optimiser.errors import InputError
from optimiser.models.lifetime import Lifetime
from optimiser.models.systems.chances import Chances, Figure, complement, in_pieces, settled
from optimiser.models.systems.copulas import Clayton, Copula, Enumerated, Frank, Gaussian, Gumbel
from optimiser.models.systems.dependence import Dependence
from optimiser.models.systems.diagram import Indices
from optimiser.models.systems.sampled import BATCHES, Sampled
from optimiser.models.systems.structures import Consecutive, Paths, Structure, Voting
from optimiser.models.systems.table import Fixed, States, System
from optimiser.space import Floats

Leaf: TypeAlias = Lifetime | Fixed | States
Reading: TypeAlias = Callable[[Leaf], Chances]
"""The chances of a component that is not a system, in each of some cases."""
MOST_WORK = 2e9
"""Operations for one figure at one time: some seconds."""
FEWEST_DRAWS, MOST_DRAWS = 2**6, 2**14
NEGLIGIBLE_DEPENDENCE = 1e-9


class Model:
    def __init__(self, system: System, budget: float = MOST_WORK / 20, *, tails: bool = False) -> None:
        """A sampled copula takes as many draws as the budget of operations allows, unless `tails` replaces it."""
        self.system = system
        nested = [component.unit for component in system.components if isinstance(component.unit, System)]
        share = budget / (1 + len(nested))
        self.units = [
            Model(unit, share, tails=tails) if isinstance(unit := component.unit, System) else unit
            for component in system.components
        ]
        self.nested = [unit for unit in self.units if isinstance(unit, Model)]
        counts = [component.count for component in system.components]
        self.copula = _copula(system.dependence, sum(counts))
        if tails:
            self.copula = self.copula.in_the_tails()
        self._unit_of_group = np.repeat(np.arange(len(counts)), 1 if self.copula.exchangeable else counts)
        self.structure = _structure(system, counts if self.copula.exchangeable else [1] * sum(counts))
        if self.copula.sampled:
            draws = np.clip(share / BATCHES / self._node_work(self.structure.work), FEWEST_DRAWS, MOST_DRAWS)
            self.copula.nodes = 2 ** int(np.log2(draws))
        self.batches: int = max([BATCHES if self.copula.sampled else 1, *(model.batches for model in self.nested)])
        self.rounding: float = self.copula.rounding + sum(model.rounding for model in self.nested)
        self.dependent: bool = self.copula.nodes > 1 or any(model.dependent for model in self.nested)
        if system.dependence and self.work > MOST_WORK:
            raise InputError(
                f"system.dependence: these {self.structure.n:,} dependent components take {self.work:.2g} "
                f"operations, and the limit is {MOST_WORK:.0g}; join fewer of them, or write like ones with count"
            )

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
            each = [unit.chances(read) if isinstance(unit, Model) else read(unit)[:, np.newaxis] for unit in self.units]
        marginals = np.empty((2, len(each), self.batches, each[0].shape[-1]))
        for index, chances in enumerate(each):
            marginals[:, index] = chances
        return marginals[:, self._unit_of_group]

    def expect(self, figure: Figure, marginals: Chances, rows: int = 2) -> Floats:
        """The logs of a figure under the system's dependence, by row, batch and case."""
        flat = marginals.reshape(*marginals.shape[:2], -1)
        batch: Indices = np.repeat(np.arange(self.batches), marginals.shape[-1])
        side = -1 if self.system.dependence and self.system.dependence.joins == "survival" else 1

        def of(cases: slice) -> Floats:
            return self.copula.expect(lambda given: figure(given[::side]), flat[::side, :, cases], batch[cases])

        with np.errstate(all="ignore"):
            size = self.copula.nodes * (flat.shape[1] + rows) if self.copula.nodes > 1 else 1
            logs = in_pieces(of, len(batch), size)
        return logs.reshape(len(logs), *marginals.shape[2:])

    def support(self) -> Floats:
        """The earliest and the latest age at which a system of laws can fail."""
        ends = [
            unit.support() if isinstance(unit, Model) else unit.age_at([0, np.inf])  # type: ignore[union-attr]
            for unit in self.units
        ]
        return self.structure.life(np.array(ends)[self._unit_of_group])

    def _node_work(self, figure_work: float) -> float:
        return figure_work + 40 * len(self._unit_of_group)


def reading(times: Floats, end: int = 0, level: int = 1) -> Reading:
    def read(leaf: Leaf) -> Chances:
        if isinstance(leaf, Lifetime):
            works = -leaf.cumulative_hazard(times)
            return np.stack([works, complement(works)])
        if isinstance(leaf, Fixed):
            chances = np.array([leaf.ends[end], 1.0 - leaf.ends[end]])
        else:
            chances = np.array([sum(leaf.states[level:]), sum(leaf.states[:level])]) / sum(leaf.states)
        return np.repeat(settled(np.log(chances))[:, np.newaxis], len(times), axis=1)

    return read


def _structure(system: System, counts: list[int]) -> Structure:
    n, good = sum(counts), system.kind == "good"
    if system.paths:
        return Paths(counts, [[number - 1 for number in path] for path in system.paths])
    if system.k is None:
        return Voting(counts, n if system.structure == "series" else 1)
    if system.structure == "consecutive" and 1 < system.k < n:
        return Consecutive(counts, system.k, good=good, circular=system.circular)
    return Voting(counts, system.k if good else n - system.k + 1)


def _copula(dependence: Dependence | None, n: int) -> Copula:
    if dependence is None or n == 1:
        return Copula()
    if (theta := dependence.theta) is None:
        if dependence.df or (rho := dependence.common_rho) is None:
            return Sampled(dependence, n, MOST_DRAWS)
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
