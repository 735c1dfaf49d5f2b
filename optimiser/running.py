"""Solves and stores: `run` and `resume`."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace as replaced
from numbers import Integral
from typing import Any

from optimiser.checkpoints import Interrupted, Keeper
from optimiser.errors import InputError, StoreError, naming
from optimiser.optimum import Progress
from optimiser.parallel import check_cluster
from optimiser.plans import Run, by_run, histories, resumed
from optimiser.policy import Policy
from optimiser.results import Study
from optimiser.solving import Policies, prepare
from optimiser.store.database import Store
from optimiser.store.location import StoreLocation
from optimiser.store.names import OnClash, bare_name, check_name
from optimiser.stored import list_studies
from optimiser.studyfile import Source, checked_tags

log = logging.getLogger("optimiser")


def run(
    source: Source,
    *,
    policy: Policies = None,
    overrides: Mapping[str, Any] | None = None,
    seed: int | None = None,
    draws: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    name: str | None = None,
    tags: str | Sequence[str] = (),
    replace: bool = False,
    store: StoreLocation = None,
    progress: Progress | None = None,
) -> list[Study]:
    """`solve`, and store the studies: all of them or none.

    Ctrl-C stores the best points so far, for `resume`, and goes on as a KeyboardInterrupt that has them as `studies`.
    If the store fails, the StoreError has them as `studies`.
    """
    check_cluster(workers, scheduler)
    file, problem, candidates = prepare(source, policy, overrides, seed)
    job = Run(replaced(file, tags=checked_tags([*file.tags, *checked_tags(tags)])), problem, candidates, draws)
    base = file.name if name is None else name
    with naming(file.label if name is None else ""):
        check_name(base)
    on_clash: OnClash = "replace" if replace else "suffix" if name is None else "refuse"
    with Store(store) as database:
        database.check_writable(base, job.policies, on_clash)
        return Keeper(database, job, base, on_clash).solve(workers=workers, scheduler=scheduler, progress=progress)


def resume(
    name: str,
    *,
    budget: int | None = None,
    policy: type[Policy] | Sequence[type[Policy]] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    store: StoreLocation = None,
    progress: Progress | None = None,
) -> list[Study]:
    """Finish an interrupted run, or else lift the budget of the studies that spent theirs. Returns all of that name.

    `budget` is a new limit on each study's evaluations, counting those made already, which are not made again.
    `policy` gives the classes of any policies that are not installed. Ctrl-C and failures are as in `run`.
    """
    check_cluster(workers, scheduler)
    classes = [policy] if isinstance(policy, type) else policy
    studies = {study.name: study for study in list_studies([name], store=store)}
    if not studies:
        raise InputError(f"no study matches {name!r}; `optimiser list` shows the names")
    with Store(store) as database:
        summaries = database.summaries()
        jobs = []
        for entries in by_run(database.entries(_unfinished(list(studies.values()), budget))):
            study = entries[0].study
            base = bare_name(study.name, study.policy)
            done = [other.removeprefix(f"{base}/") for other in summaries if other.startswith(f"{base}/")]
            limit = budget or (study.search["budget"] if study.status == "interrupted" else None)
            with naming(f"study {study.name}"):
                job = resumed(entries, limit, classes, done)
            own = {entry.study.name: summaries.get(entry.study.name, "") for entry in entries}
            jobs.append((own, Keeper(database, job, base, "join", entries, own), histories(entries, job)))
        for own, keeper, earlier in jobs:
            studies = {full: study for full, study in studies.items() if full not in own}
            try:
                found = keeper.solve(earlier=earlier, workers=workers, scheduler=scheduler, progress=progress)
            except (Interrupted, StoreError) as stop:
                stop.studies = _ranked([*studies.values(), *stop.studies])
                raise
            studies.update({study.name: study for study in found})
    return _ranked(list(studies.values()))


def _unfinished(studies: Sequence[Study], budget: int | None) -> list[str]:
    if budget is not None and not (isinstance(budget, Integral) and budget > 0):
        raise InputError(f"budget is {budget!r}; it should be a whole number above 0")
    interrupted = [study for study in studies if study.status == "interrupted"]
    spent = [study for study in studies if study.status == "budget-spent"]
    chosen = interrupted + spent if budget else interrupted or spent
    for study in chosen:
        if budget and budget <= study.evaluations:
            raise InputError(
                f"study {study.name} has made {study.evaluations:,} evaluations already, and --budget counts those; "
                "give a larger one"
            )
    if not chosen:
        log.warning("there is nothing to resume: the search ended by itself, and not for want of budget")
    return [study.name for study in chosen]


def _ranked(studies: Sequence[Study]) -> list[Study]:
    return sorted(studies, key=Study._rank)
