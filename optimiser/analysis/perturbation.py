"""Which of a problem's numbers can be moved by a share, and how far each can go."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from optimiser.core.contract.space import restrict
from optimiser.core.messages.errors import Declined, InputError
from optimiser.core.messages.text import nearest
from optimiser.evaluation import space_of
from optimiser.models.lifetime.synonyms import OWN_NAMES, RECIPROCALS
from optimiser.problems.keys import COSTS
from optimiser.problems.problem import Candidate, Problem, bind, resolved_tables, uncharged
from optimiser.problems.studyfile import StudyFile
from optimiser.solver.variants import varied

NUDGE = 1e-4
"""An input that cannot move by this share in either direction is a count, or is tied to others."""
DIGITS = 4
"""The significant digits to which a clipped value is found."""


class InputPerturber:
    """A policy's inputs, with fitted values and defaults written out. Its own validation says what is in range."""

    def __init__(self, file: StudyFile, problem: Problem, candidate: Candidate) -> None:
        tables = resolved_tables(Problem(problem.tables), candidate.policy)
        prices = getattr(candidate.policy, COSTS, None)
        read = prices._written() if prices else {}
        self._unread = {f"{COSTS}.{key}" for key in uncharged(candidate.plugin.name, candidate.policy, problem)}
        if read:
            tables[COSTS] = {**tables.get(COSTS, {}), **read}
        self._plugin = candidate.plugin
        self._alone: dict[tuple[str, float], float] = {}
        self.file = replace(file, tables={**problem.tables, **tables})
        self.values = dict(_numbers(tables))
        self.limits = [f"constraints.{limit.measure}.{limit.end}" for limit in candidate.terms.constraints]

    def chosen(self, wanted: Sequence[str]) -> list[str]:
        """The keys that are wanted, or else all. A table or a list stands for the numbers in it."""
        keys: list[str] = []
        for start in wanted:
            table, _, name = start.rpartition(".")
            own = f"{table}.{OWN_NAMES.get(name)}"
            if start not in self.values and own in self.values:
                start = start if name in RECIPROCALS else own
            found = [key for key in self.values if f"{key}.".startswith(f"{start}.")]
            if not found:
                raise InputError(f"{start} is not one of this problem's numbers; {nearest(start, self.values)}")
            keys += found
        return list(dict.fromkeys(keys or self.values))

    def obstacle(self, key: str) -> str | None:
        """Why the input cannot be moved."""
        value = self.values[key]
        if key in self._unread:
            return f"{self._plugin.name} does not read it"
        if not value:
            return "it is zero"
        if not any(self._is_valid({key: value * (1 + nudge)}) for nudge in (-NUDGE, NUDGE)):
            return "it is a count" if isinstance(value, int) else "it cannot move alone"
        return None

    def moved(self, changes: Mapping[str, float]) -> dict[str, float]:
        """The values after those relative changes, each clipped to its range."""
        # Rounded, so that 10% more than 1000 is 1100 and not a hair over.
        wanted = {key: float(f"{self.values[key] * (1 + change):.15g}") for key, change in changes.items()}
        if self._is_valid(wanted):
            return wanted
        for key, value in wanted.items():
            if (key, value) not in self._alone:
                self._alone[key, value] = self._clipped({}, key, value)
        wanted = {key: self._alone[key, value] for key, value in wanted.items()}
        if self._is_valid(wanted):
            return wanted
        # Some inputs limit each other, as the two ends of a range do.
        reached: dict[str, float] = {}
        for key, value in wanted.items():
            reached[key] = self._clipped(reached, key, value)
        return reached

    def _clipped(self, others: Mapping[str, float], key: str, outside: float) -> float:
        """Digit by digit, since a range mostly ends at a round number, and models can be slow just short of it."""
        if self._is_valid({**others, key: outside}):
            return outside
        inside = float(self.values[key])
        way, size = math.copysign(1, outside - inside), math.floor(math.log10(abs(inside)))
        for power in range(size, size - DIGITS, -1):
            first, last = (math.floor(way * end / 10.0**power) for end in (outside, inside))
            for count in range(first, last, -1):
                value = way * float(f"{count}e{power}")
                if self._is_valid({**others, key: value}):
                    inside = value
                    break
                outside = value
        return inside

    def _is_valid(self, values: Mapping[str, float]) -> bool:
        try:
            policy = bind(self._plugin, Problem(varied(self.file, values).tables))
            restrict(space_of(self._plugin.name, policy), self.file.space)
        except (InputError, Declined):
            return False
        return True


def _numbers(values: Any, key: str = "") -> Iterator[tuple[str, float]]:
    if isinstance(values, dict | list):
        for step, value in values.items() if isinstance(values, dict) else enumerate(values):
            yield from _numbers(value, f"{key}.{step}" if key else str(step))
    elif type(values) in (int, float):
        yield key, values
