"""A run, what is stored so that it can be taken up again, and the taking up."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from optimiser.core.contract.policy import Policy
from optimiser.core.contract.vectors import by_parameter
from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import Declined, InputError, PolicyError
from optimiser.core.names import bare_name
from optimiser.core.results import History, Study
from optimiser.evaluation import space_of
from optimiser.problems import registry, studyfile
from optimiser.problems.problem import Candidate, Problem, resolve
from optimiser.problems.registry import Plugin
from optimiser.problems.studyfile import StudyFile
from optimiser.store.format import Entry


@dataclass(frozen=True)
class Run:
    file: StudyFile
    problem: Problem
    candidates: Sequence[Candidate]
    draws: int | None

    @property
    def policies(self) -> list[str]:
        return [candidate.plugin.name for candidate in self.candidates]

    def plan(self, study: Study, waiting: Sequence[str] = ()) -> dict[str, Any]:
        """What `resumed` needs beyond the study. `waiting` are the policies whose turn has not come."""
        if study.status not in ("interrupted", "budget-spent"):
            return {}
        data = {name: values for name, values in self.file.tables.items() if _names_files(values)}
        data = data if self.problem.fits else {}
        return {
            "tables": self.problem.tables,
            "space": self.file.space,
            "waiting": list(waiting) if study.status == "interrupted" else [],
            "optional": [candidate.plugin.name for candidate in self.candidates if candidate.optional],
            "draws": self.draws,
            "data": data,
            "folder": str(self.file.folder.absolute()) if data else "",
        }


def _names_files(table: Mapping[str, Any]) -> bool:
    data = table.get("data")
    inputs = [*(data if isinstance(data, list) else [data]), table.get("register", "")]
    return all(isinstance(each, str) for each in inputs)


def by_run(entries: Sequence[Entry]) -> list[list[Entry]]:
    """Those that were solved together, as they must be again: a fit's cautions weigh one policy against another."""
    runs: dict[str, list[Entry]] = {}
    for entry in entries:
        study = entry.study
        shared = bare_name(study.name, study.policy), study.seed, study.search, study.tags, study.records
        runs.setdefault(repr([shared, {**entry.plan, "waiting": None}]), []).append(entry)
    return list(runs.values())


def resumed(
    entries: Sequence[Entry], budget: int | None, classes: Sequence[type[Policy]], done: Collection[str]
) -> Run:
    """The rest of these studies' run, with that `budget`. The policies that are `done` no longer wait."""
    study, _, plan = entries[0]
    source = {**studyfile.source_of(study), **plan.get("tables", {}), "space": plan.get("space", study.space)}
    source["search"]["budget"] = budget
    file = studyfile.load(source)
    problem = Problem(file.tables, study.records)
    data = plan.get("data")
    if data:
        fitted = {*study.records, *(name for reading in study.records.values() for name in reading.get("supplied", ()))}
        unfitted = {name: values for name, values in file.tables.items() if name not in fitted}
        file = replace(file, tables={**unfitted, **data}, folder=Path(plan["folder"]))
        problem = replace(problem, fits=_fits(file, study))
    given = {registry.find(policy).name: policy for policy in classes}
    waiting = [name for entry in entries for name in entry.plan.get("waiting", ()) if name not in done]
    names = dict.fromkeys([*(entry.study.policy for entry in entries), *waiting])
    optional = plan.get("optional", ())
    candidates = [_candidate(registry.find(given.get(name, name)), problem, name in optional) for name in names]
    file = replace(file, space=_concerning(candidates, file.space))
    return Run(file, problem, candidates, plan.get("draws") if problem.fits else None)


def histories(entries: Sequence[Entry], run: Run) -> dict[str, History]:
    """By policy. One that other code made is left out, since its costs may not be the ones that we would find."""
    usable = {}
    for (study, history, _), candidate in zip(entries, run.candidates, strict=False):
        plugin = candidate.plugin
        now = {"maintenance-optimiser": version("maintenance-optimiser"), plugin.distribution: plugin.version}
        package = next((name for name in now if name and study.versions.get(name) != now[name]), None)
        if package:
            made = f"{study.name} was made by {package} {study.versions.get(package)} and this is {now[package]}"
            warn("search-restarted", f"{made}, so its search starts again", technical=True)
        else:
            usable[study.policy] = history
    return usable


def _candidate(plugin: Plugin, problem: Problem, optional: bool) -> Candidate:
    try:
        return Candidate.of(plugin, problem, optional)
    except Declined as reason:
        raise InputError(f"policy {plugin.name} no longer fits: {reason}") from None


def _fits(file: StudyFile, study: Study) -> Any:
    """The store has the fitted values, but their uncertainty needs the records."""
    try:
        refitted = resolve(file.tables, file.folder)
        if all(refitted.records[name]["sha256"] == reading["sha256"] for name, reading in study.records.items()):
            return refitted.fits
        reason = "its records have changed"
    except InputError as error:
        reason = str(error)
    warn("uncertainty-lost", f"{study.name} goes on from its fitted values, without their uncertainty: {reason}")
    return None


def _concerning(candidates: Sequence[Candidate], space: Mapping[str, Any]) -> dict[str, Any]:
    """`[space]` without the parameters of the policies that have finished."""
    known: set[str] = set()
    for candidate in candidates:
        with suppress(PolicyError):
            known |= set(by_parameter(space_of(candidate.plugin.name, candidate.policy)))
    return {name: value for name, value in space.items() if name in known}
