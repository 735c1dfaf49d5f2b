"""A decision diagram: it reads the components one by one, and remembers only what can still matter."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.space import Floats
from optimiser.models.system.chances import Chances, in_pieces, settled

Indices: TypeAlias = NDArray[np.intp]
UNDERFLOW = 1e-250
MAX_LISTING_STEPS = 3_000_000


class Arithmetic(NamedTuple):
    add: np.ufunc
    multiply: np.ufunc
    zero: float
    one: float


PLAIN = Arithmetic(np.add, np.multiply, 0.0, 1.0)
LOGARITHMS = Arithmetic(np.logaddexp, np.add, -np.inf, 0.0)
LIVES = Arithmetic(np.maximum, np.minimum, 0.0, np.inf)


class Step(NamedTuple):
    """Reads `repeats` components of one group. Each moves a state to `moves[0]` if it works, else to `moves[1]`."""

    group: int
    moves: Indices
    repeats: int = 1

    @property
    def work(self) -> int:
        return min(self.repeats * self.moves.size * 3, self.squaring_work)

    @property
    def squaring_work(self) -> int:
        return int(2 * self.moves.shape[1] ** 3 * self.repeats.bit_length())

    @property
    def squares(self) -> bool:
        return self.repeats > 8 and self.work == self.squaring_work


@dataclass(frozen=True)
class Diagram:
    steps: Sequence[Step]
    """From state 0."""
    works: NDArray[np.bool_]
    """Whether the system works, by the last state."""
    order: Sequence[int]
    """The components, in the order that they are read."""

    @cached_property
    def size(self) -> int:
        return sum(step.moves.shape[1] * step.repeats for step in self.steps)

    @cached_property
    def work(self) -> int:
        """About how many operations one case takes."""
        return sum(step.work for step in self.steps)

    def chances(self, components: Chances) -> Chances:
        """Every term is positive, so both chances keep their relative accuracy."""
        chances = np.log(self._fold(PLAIN, np.exp(components)))
        deep = chances[0] < np.log(UNDERFLOW)
        if deep.any():
            chances[:, deep] = self._fold(LOGARITHMS, components[..., deep])
        return settled(chances)

    def life(self, lives: Floats) -> Floats:
        """The system's life, from those of its groups."""
        return np.asarray(self._fold(LIVES, np.stack([lives, np.full_like(lives, np.inf)]))[0])

    def importance(self, components: Chances, n: int) -> Floats:
        """For each component, the chance that the others leave the system's state to it."""
        layers = [step for step in self.steps for _ in range(step.repeats)]

        def of(cases: slice) -> Floats:
            weights = np.exp(components[..., cases])
            value, gaps = self._ends(PLAIN, weights.shape[-1]), []
            for group, moves, _ in reversed(layers):
                up, down = value[moves]
                # Of the two equal differences, the one between the smaller numbers loses fewer digits.
                gaps.append(np.where(up[:, 0] < 0.5, up[:, 0] - down[:, 0], down[:, 1] - up[:, 1]))
                value = weights[0, group] * up + weights[1, group] * down
            importance, reached = np.zeros((n, weights.shape[-1])), np.zeros_like(gaps[-1])
            reached[0] = 1
            for component, (group, moves, _) in zip(self.order, layers, strict=True):
                importance[component] = (reached * gaps.pop()).sum(axis=0)
                if gaps:
                    flows, reached = weights[:, group, np.newaxis] * reached, np.zeros_like(gaps[-1])
                    np.add.at(reached, moves, flows)
            return np.maximum(importance, 0)

        return in_pieces(of, components.shape[-1], self.size / 16)

    def minimal_sets(self, *, paths: bool) -> list[list[int]] | None:
        """The minimal paths or cuts, or None if they are too many to find."""
        # A set is a chain of (component, rest). Chains are numbered, so that equal sets are equal numbers.
        chains: dict[tuple[int, int], int] = {}
        families: list[Any] = [{0} if works == paths else set() for works in self.works]
        budget = MAX_LISTING_STEPS - 4 * self.size
        layers = (step.moves for step in reversed(self.steps) for _ in range(step.repeats))
        for component, moves in zip(reversed(self.order), layers, strict=True):
            later, families = families, []
            for with_it, without in (moves if paths else moves[::-1]).T.tolist():
                budget = budget - len(later[with_it]) - len(later[without])
                if budget < 0:
                    return None
                needing = later[with_it] - later[without]
                families.append(later[without] | {chains.setdefault((component, s), len(chains) + 1) for s in needing})
        links, sets = [(0, 0), *chains], []
        for chain in families[0]:
            members = []
            while chain:
                component, chain = links[chain]
                members.append(component)
            budget = budget - len(members)
            if budget < 0:
                return None
            sets.append(sorted(members))
        return sets

    def _ends(self, arithmetic: Arithmetic, cases: int) -> Floats:
        ends = np.where(np.stack([self.works, ~self.works], axis=1), arithmetic.one, arithmetic.zero)
        return np.repeat(ends[..., np.newaxis], cases, axis=-1)

    def _fold(self, arithmetic: Arithmetic, weights: Floats) -> Floats:
        add, multiply = arithmetic.add, arithmetic.multiply

        def of(cases: slice) -> Floats:
            by_group = weights[..., cases].swapaxes(0, 1)[:, :, np.newaxis, np.newaxis]
            value = self._ends(arithmetic, by_group.shape[-1])
            for step in reversed(self.steps):
                if step.squares:
                    value = _by_squaring(arithmetic, step, by_group[step.group], value)
                    continue
                for _ in range(step.repeats):
                    both = value.take(step.moves, axis=0)
                    multiply(both, by_group[step.group], out=both)
                    value = add(both[0], both[1])
            return np.asarray(value[0])

        return in_pieces(of, weights.shape[-1], self._memory)

    @cached_property
    def _memory(self) -> int:
        return max(step.moves.shape[1] ** 3 if step.squares else 16 * step.moves.size for step in self.steps)


def _by_squaring(arithmetic: Arithmetic, step: Step, weights: Floats, value: Floats) -> Floats:
    def product(left: Floats, right: Floats) -> Floats:
        return np.asarray(arithmetic.add.reduce(arithmetic.multiply(left[:, :, np.newaxis], right), axis=1))

    moved = step.moves[..., np.newaxis, np.newaxis] == np.arange(len(value))[:, np.newaxis]
    matrix = arithmetic.add.reduce(np.where(moved, weights, arithmetic.zero))
    for bit in bin(step.repeats)[:1:-1]:
        if bit == "1":
            value = product(matrix, value)
        matrix = product(matrix, matrix)
    return value
