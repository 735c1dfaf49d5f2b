"""Bounds on a system's reliability, by name."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

from optimiser.core.contract.space import Floats
from optimiser.models.system.chances import Chances, in_pieces, log_sum
from optimiser.models.system.model import Model
from optimiser.models.system.packing import incidence
from optimiser.models.system.sampled import mean_and_error

Bound: TypeAlias = tuple[float, float]
MAX_PAIR_MEMBERS = 4_000_000
MAX_WORK = 5e8
STANDARD_ERRORS = 4
"""A bound that rests on draws is widened by so many, so that it still holds."""
IMPOSSIBLE = -800.0
"""Stands for the log of 0, which could not be subtracted."""


@dataclass(frozen=True)
class Family:
    """Sets of components, told apart only by how many members they have in each group."""

    members: sparse.csr_array
    repeats: Floats

    @classmethod
    def of(cls, sets: sparse.csr_array, groups: sparse.csr_array) -> "Family":
        members = sets @ groups
        if groups.shape[1] > 16:
            return cls(members, np.ones(sets.shape[0]))
        distinct, repeats = np.unique(members.toarray(), axis=0, return_counts=True)
        return cls(sparse.csr_array(distinct), repeats.astype(float))

    def total(self, logs: Floats) -> Floats:
        return log_sum(np.vstack([logs + np.log(self.repeats)[:, np.newaxis], [[-np.inf] * logs.shape[1]]]), axis=0)


class Bounds:
    def __init__(self, model: Model) -> None:
        self._model, self._structure = model, model.structure
        self.left_out: set[str] = set()
        """Bounds that hold, but were too costly."""

    def of_known_law(self, marginals: Chances) -> dict[str, Bound]:
        """`marginals` is of one case."""
        with np.errstate(all="ignore"):
            found = self._from_sets(marginals) | self._positive_dependence(marginals)
        return {name: widened(*ends) for name, ends in found.items()} | self.any_dependence(marginals, marginals)

    def any_dependence(self, lows: Chances, highs: Chances) -> dict[str, Bound]:
        structure, ends = self._structure, []
        for chances, paths in ((lows[1], False), (highs[0], True)):
            mean, error = mean_and_error(np.exp(chances[..., 0]).T)
            ends.append(structure.packing((mean + STANDARD_ERRORS * error)[structure.groups], paths=paths))
        if ends[0] is None or ends[1] is None:
            self.left_out.add("any-dependence")
            return {}
        return {"any-dependence": (max(1 - ends[0], 0.0), min(ends[1], 1.0))}

    def _from_sets(self, marginals: Chances) -> dict[str, tuple[Floats, Floats]]:
        paths, cuts, pairs = self._families
        structure, found = self._structure, {}
        if cuts:
            every, alone, *each = self._expect(cuts, marginals, failed=True)
            found["cuts"] = 1 - every, 1 - alone
            weakest_cut = 1 - np.max(each, axis=0)
        if paths and structure.paths:
            first, _, *each = self._expect(paths, marginals, failed=False)
            working = structure.counts @ np.exp(marginals[0, ..., 0]) / min(map(len, structure.paths))
            found["miziula-navarro"] = first / len(structure.paths), np.minimum(first, working)
            if cuts:
                found["barlow-proschan"] = np.max(each, axis=0), weakest_cut
            if pairs:
                second = self._expect(pairs, marginals, failed=False, each=False)[0]
                found["inclusion-exclusion"] = first - second, first
                found["chung-erdos"] = first * (first / np.maximum(first + 2 * second, 1e-300)), np.ones_like(first)
        self.left_out |= {"cuts", "inclusion-exclusion", "chung-erdos", "barlow-proschan", "miziula-navarro"} - {*found}
        return found

    def _expect(self, family: Family, marginals: Chances, *, failed: bool, each: bool = True) -> Floats:
        """By batch: the summed chance that a set is all in one state, that with all else in the other, and each."""

        def figure(components: Chances) -> Floats:
            def of(cases: slice) -> Floats:
                inside, outside = np.maximum(components[:: -1 if failed else 1, :, cases], IMPOSSIBLE)
                logs = family.members @ inside
                if not each:
                    return family.total(logs)[np.newaxis]
                alone = logs + self._structure.counts @ outside - family.members @ outside
                return np.vstack([family.total(logs), family.total(alone), logs])

            return in_pieces(of, components.shape[-1], 1 + len(family.repeats))

        return np.exp(self._model.expect(figure, marginals, len(family.repeats) * each)[..., 0])

    @cached_property
    def _families(self) -> list[Family | None]:
        """The minimal paths, the minimal cuts and the unions of two paths, where they are few enough."""
        structure = self._structure
        paths, cuts = (incidence(sets, structure.n) if sets else None for sets in (structure.paths, structure.cuts))
        pairs = None
        if paths is not None and (paths.shape[0] - 1) * paths.nnz <= MAX_PAIR_MEMBERS:
            one, other = np.triu_indices(paths.shape[0], 1)
            pairs = paths[one].maximum(paths[other])
        groups = incidence(structure.groups[:, np.newaxis].tolist(), len(structure.counts))
        families = [None if sets is None else Family.of(sets, groups) for sets in (paths, cuts, pairs)]
        return [
            f if f and self._model.work_of(f.members.nnz + 20 * len(f.repeats)) <= MAX_WORK else None for f in families
        ]

    def _positive_dependence(self, marginals: Chances) -> dict[str, tuple[Floats, Floats]]:
        system, n = self._model.system, self._structure.n
        k = system.k or 0
        linear = system.structure == "consecutive" and system.kind == "good" and not system.circular
        if not (linear and 2 * k >= n and (system.dependence is None or system.dependence.associated)):
            return {}
        works, fails = np.maximum(marginals[..., 0][:, self._structure.groups], IMPOSSIBLE)
        fails = np.exp(fails)
        worst = _windows(np.maximum, fails, k)
        low = k - n + np.maximum(worst[:-1], fails[k:]).sum(axis=0) + np.exp(_windows(np.add, works, k)).sum(axis=0)
        return {"positive-dependence": (low, 1 + (fails[k:] * (1 - worst[:-1])).sum(axis=0) - worst[-1])}


def _windows(join: np.ufunc, values: Floats, k: int) -> Floats:
    """`join` over each k neighbours, when there are at most 2k values and 0 changes nothing."""
    nothing = np.zeros_like(values[:1])
    before = np.concatenate([join.accumulate(values[k - 1 :: -1])[::-1], nothing])
    after = np.concatenate([nothing, join.accumulate(values[k:])])
    return np.asarray(join(before[: len(after)], after))


def widened(lows: Floats, highs: Floats) -> Bound:
    (low, low_error), (high, high_error) = mean_and_error(lows), mean_and_error(highs)
    low, high = np.clip([low - STANDARD_ERRORS * low_error, high + STANDARD_ERRORS * high_error], 0, 1).tolist()
    return float(min(low, high)), float(high)
