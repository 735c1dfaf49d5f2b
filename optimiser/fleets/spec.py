"""The study that a fleet's assets share, and the problem that each of them poses."""

import json
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self

from optimiser.core.contract.policy import Policy
from optimiser.core.messages.errors import InputError
from optimiser.core.tables import plain
from optimiser.fleets.rows import Cells, value_of
from optimiser.models.lifetime import LAWS
from optimiser.models.lifetime.synonyms import SYNONYMS
from optimiser.problems import registry, studyfile
from optimiser.problems.problem import Problem, resolve, tell_how_read
from optimiser.problems.registry import Plugin
from optimiser.problems.studyfile import StudyFile

Tables = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True, unsafe_hash=True)
class FleetSpec:
    """The study that every job of a fleet carries. It is equal only to its own copies, so it can key a cache."""

    file: StudyFile = field(compare=False)
    policies: tuple[str | type[Policy], ...] = field(compare=False)
    """Those that the caller named, which take the place of the file's."""
    fitted: dict[str, Tables] = field(compare=False, default_factory=dict)
    """The file's own fit, so that no worker needs its records."""
    excluded: frozenset[str] = frozenset()
    """The policies that are not to be tried, though they are wanted."""
    neighbour: Cells | None = None
    """A valid asset, from whose optima the simulated searches of the others start."""
    token: uuid.UUID = field(default_factory=uuid.uuid4)

    def with_fit(self) -> Self:
        with suppress(InputError):  # the rows may yet mend it
            written = _tables_with_data(self.file.tables)
            if written:
                return replace(self, fitted={written: _fit(self, written)})
        return self

    def wanted(self, file: StudyFile) -> tuple[str | type[Policy], ...]:
        return self.policies or file.policies

    def named(self, file: StudyFile) -> list[Plugin]:
        return [registry.find(name) for name in dict.fromkeys(self.wanted(file)) if name != "all"]

    def plugins(self, file: StudyFile) -> list[Plugin]:
        """Every policy that may be tried, in the order in which they settle a tie."""
        named = self.named(file)
        others = registry.load_all()[0] if "all" in self.wanted(file) else []
        wanted = named + [plugin for plugin in others if plugin not in named and plugin.policy.ranked_in_all]
        return [plugin for plugin in wanted if plugin.name not in self.excluded]

    def worth_searching(self, file: StudyFile, problem: Problem, fitting: Sequence[Plugin]) -> list[Plugin]:
        """Without those that another is sure to beat. A constraint or a narrowed space makes nothing sure."""
        names = {plugin.name for plugin in fitting} - self.excluded
        beating = set() if file.space or "constraints" in problem.tables else names
        return [each for each in fitting if each.name in names and beating.isdisjoint(each.policy.dominated_by)]

    def content(self) -> dict[str, Any]:
        file = self.file
        search = file.search.model_dump(exclude_none=True)
        return {**file.tables, "policy": list(file.policies), "space": file.space, "search": search}

    def pose(self, cells: Cells) -> tuple[StudyFile, Problem]:
        overrides = {key: value_of(key, cell) for key, cell in cells}
        content = plain(self.content())
        names = _conditions(content)
        if isinstance(names, list):
            content["lifetime"]["conditions"] = dict.fromkeys(map(str, names))
        for key, law in overrides.items():
            if key.endswith(".law"):
                _drop_other_law(content, key.split(".")[:-1], law)
        file = studyfile.load(content, overrides)
        tables = file.tables
        written = _tables_with_data(tables)
        if written:
            fitted, conditions = plain(self.fitted.get(written) or _fit(self, written)), _conditions(tables)
            for law in fitted.get("system", {}).get("components", [fitted.get("lifetime", {})]):
                if isinstance(conditions, dict) and "conditions" in law:
                    law["conditions"] = {name: value for name, value in conditions.items() if value is not None}
            tables = {**{name: values for name, values in tables.items() if not has_data(values)}, **fitted}
        return file, resolve(tables, self.file.folder)


def has_data(values: object) -> bool:
    return isinstance(values, dict) and "data" in values


def _conditions(tables: Mapping[str, Any]) -> Any:
    return tables["lifetime"].get("conditions") if has_data(tables.get("lifetime")) else None


def _tables_with_data(tables: Mapping[str, Any]) -> str:
    """All that a fit depends on. The values of an asset's own conditions are no part of that."""
    fitted = {name: values for name, values in tables.items() if has_data(values)}
    if not fitted:
        return ""
    conditions = _conditions(tables)
    if isinstance(conditions, dict | list):
        fitted["lifetime"] = {**fitted["lifetime"], "conditions": dict.fromkeys(map(str, conditions))}
    return json.dumps({**{name: tables[name] for name in ("units", "repair") if name in tables}, **fitted}, default=str)


@lru_cache(256)
def _fit(spec: FleetSpec, written: str) -> Tables:
    problem = resolve(json.loads(written), spec.file.folder.absolute())
    tell_how_read(problem)
    return problem.tables


def _drop_other_law(table: Any, steps: list[str], law: object) -> None:
    """A row that changes the law leaves behind those of the file's parameters that its own law does not have."""
    try:
        for step in steps:
            table = table[int(step) if isinstance(table, list) else step]
        old, new = (str(name).strip().lower() for name in (table["law"], law))
        stale = {*LAWS[old].model_fields, *SYNONYMS.get(old, ())} - {*LAWS[new].model_fields, *SYNONYMS.get(new, ())}
    except (LookupError, TypeError, ValueError):
        return  # reading the tables will say what is wrong
    for key in stale:
        table.pop(key, None)
