"""A run, what is stored so that it can be taken up again, and the taking up."""

import logging
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from optimiser import registry, studyfile
from optimiser.errors import Declined, InputError, PolicyError
from optimiser.evaluation import space_of
from optimiser.policy import Policy
from optimiser.problem import Candidate, Problem, bind, resolve
from optimiser.registry import Plugin
from optimiser.results import History, Study
from optimiser.store.format import Entry
from optimiser.studyfile import StudyFile

log = logging.getLogger("optimiser")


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
        data = {name: self.file.tables[name] for name in self.problem.fits if name in self.file.tables}
        return {
            "tables": self.problem.tables,
            "space": self.file.space,
            "waiting": list(waiting),
            "optional": [candidate.plugin.name for candidate in self.candidates if candidate.optional],
            "draws": self.draws,
            "data": data,
            "folder": str(self.file.folder.absolute()) if data else "",
        }


def resumed(entry: Entry, budget: int | None, classes: Sequence[type[Policy]], done: Collection[str]) -> Run:
    """The rest of a study's run, with that `budget`. The policies that are `done` no longer wait."""
    study, plan = entry.study, entry.plan
    source = {**studyfile.source_of(study), **plan.get("tables", {}), "space": plan.get("space", study.space)}
    source["search"]["budget"] = budget
    file = studyfile.load(source)
    problem = Problem(file.tables, study.records)
    if data := plan.get("data"):
        file = replace(file, tables={**file.tables, **data}, folder=Path(plan["folder"]))
        problem = replace(problem, fits=_fits(file, study))
    given = {registry.find(policy).name: policy for policy in classes}
    names = [study.policy, *(name for name in plan.get("waiting", ()) if name not in done)]
    optional = plan.get("optional", ())
    candidates = [_candidate(registry.find(given.get(name, name)), problem, name in optional) for name in names]
    file = replace(file, space=_concerning(candidates, file.space))
    return Run(file, problem, candidates, plan.get("draws") if problem.fits else None)


def usable_history(entry: Entry, candidate: Candidate) -> dict[str, History]:
    """The study's history by policy, unless other code made it: then its costs may not be the ones we would find."""
    plugin, then = candidate.plugin, entry.study.versions
    now = {"maintenance-optimiser": version("maintenance-optimiser"), plugin.distribution: plugin.version}
    for package, release in now.items():
        if package and then.get(package) != release:
            log.warning(
                "%s was made by %s %s and this is %s, so its search starts again",
                *(entry.study.name, package, then.get(package), release),
            )
            return {}
    return {plugin.name: entry.history}


def _candidate(plugin: Plugin, problem: Problem, optional: bool) -> Candidate:
    try:
        return Candidate(plugin, bind(plugin, problem), optional)
    except Declined as reason:
        raise InputError(f"policy {plugin.name} no longer fits: {reason}") from None


def _fits(file: StudyFile, study: Study) -> Mapping[str, Any]:
    """The store has the fitted values, but their uncertainty needs the records."""
    try:
        refitted = resolve(file.tables, file.folder)
        if all(refitted.records[name]["sha256"] == reading["sha256"] for name, reading in study.records.items()):
            return refitted.fits
        reason = "its records have changed"
    except InputError as error:
        reason = str(error)
    log.warning("%s goes on from its fitted values, without their uncertainty: %s", study.name, reason)
    return {}


def _concerning(candidates: Sequence[Candidate], space: Mapping[str, Any]) -> dict[str, Any]:
    """`[space]` without the parameters of the policies that have finished."""
    known: set[str] = set()
    for candidate in candidates:
        with suppress(PolicyError):
            known |= set(space_of(candidate.plugin.name, candidate.policy))
    return {name: value for name, value in space.items() if name in known}
