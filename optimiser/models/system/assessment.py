"""What can be said of a system at one time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.models.lifetime.base import Lifetime
from optimiser.models.system.assembly import Fixed, States
from optimiser.models.system.bounds import Bounds, widened
from optimiser.models.system.chances import Chances, settled
from optimiser.models.system.model import MAX_WORK, Model, reading
from optimiser.models.system.sampled import mean_and_error
from optimiser.models.system.table import System


class Assessment:
    def __init__(self, system: System) -> None:
        self._model, leaves = system._model, system._leaves
        self._bounds = Bounds(self._model if self._model.batches == 1 else Model(system, MAX_WORK / 200))
        self._ranges = any(isinstance(leaf, Fixed) and leaf.ends[0] < leaf.ends[1] for leaf in leaves)
        self._levels = len(leaves[0].states) if isinstance(leaves[0], States) else 0
        self._weighable = self._model.work_of(self._model.structure.importance_work) <= MAX_WORK
        self.ages = any(isinstance(leaf, Lifetime) for leaf in leaves)

    def at(self, time: float) -> dict[str, Any]:
        """The figures by name, with those that are sampled in `stderrs` too."""
        model, times = self._model, np.array([time])
        marginals = model.marginals(reading(times))
        chances = self._chances(marginals)
        if self._ranges:
            highs = model.marginals(reading(times, end=1))
            name = "given-dependence" if model.system.dependence else "independent"
            bounds = {name: widened(chances[:, 0], self._chances(highs)[:, 0])}
            return {"bounds": bounds | self._bounds.any_dependence(marginals, highs)}
        by_batch = {"reliability": chances[:, 0], "failure_probability": chances[:, 1]}
        is_standby = model.system.structure == "standby"
        if self._weighable and not is_standby:
            by_batch["importance"] = self._importance(marginals)
        if self._levels:
            levels = [model.at(times, level=level)[0] for level in range(1, self._levels)]
            by_batch["levels"] = np.exp(np.hstack(levels))
        figures: dict[str, Any] = {"stderrs": {}}
        if not is_standby:
            figures["bounds"] = self._bounds.of_known_law(marginals)
        for name, values in by_batch.items():
            mean, error = mean_and_error(values)
            figures[name] = tuple(mean.tolist()) if mean.ndim else float(mean)
            if model.batches > 1:
                figures["stderrs"][name] = float(error.max())
        return figures

    def minimal_cuts(self) -> tuple[tuple[int, ...], ...] | None:
        cuts = None if self._model.system.structure == "standby" else self._model.structure.cuts
        return None if cuts is None else tuple(tuple(component + 1 for component in cut) for cut in cuts)

    def notes(self) -> Iterator[str]:
        """What has been left out so far."""
        system = self._model.system
        if self._bounds.left_out:
            names = ", ".join(sorted(self._bounds.left_out))
            yield f"the minimal paths or cuts are too many for these bounds, which are left out: {names}"
        if self._model.nested:
            yield "a nested system counts as one component, so the bounds take the dependence inside it as given"
        if system.common_cause:
            yield "the common cause fails every component at once, and so every minimal cut"
        if self._model.structure.cuts is None:
            yield "the minimal cuts are too many to list"
        if not self._weighable and not self._ranges:
            yield "the importance of so many components is past the limit, and is left out"
        if system.paths:
            used = {component for path in self._model.structure.paths or () for component in path}
            idle = [component + 1 for component in range(self._model.structure.n) if component not in used]
            if idle:
                yield f"components in no minimal path have no effect: {', '.join(map(str, idle[:20]))}" + (
                    ", ..." if len(idle) > 20 else ""
                )

    def _chances(self, marginals: Chances) -> Floats:
        """By batch, the chances of working and of having failed."""
        with np.errstate(all="ignore"):
            return np.exp(settled(self._model.expect(self._model.structure.chances, marginals))[..., 0]).T

    def _importance(self, marginals: Chances) -> Floats:
        structure = self._model.structure
        logs = self._model.expect(lambda components: np.log(structure.importance(components)), marginals, structure.n)
        return np.exp(logs[..., 0]).T
