"""Solves and stores: `run` and `resume`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace as replaced
from numbers import Integral
from typing import Any

from optimiser.cluster.parallel import check_cluster
from optimiser.core.contract.policy import Policy
from optimiser.core.messages.diagnostics import warn, with_diagnostics
from optimiser.core.messages.errors import InputError, StoreError, naming
from optimiser.core.names import OnClash, bare_name, check_name
from optimiser.core.results import Study, StudyList
from optimiser.models.lifetime.base import carried_laws
from optimiser.problems.studyfile import Source, checked_tags
from optimiser.runs.checkpoints import CheckpointedRun, Interrupted
from optimiser.runs.queries import list_studies
from optimiser.runs.resumption import Run, by_run, histories, resumed
from optimiser.solver.optimum import Progress
from optimiser.solver.solving import Policies, prepare
from optimiser.store.database import Store
from optimiser.store.location import StoreLocation


@with_diagnostics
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
) -> StudyList:
    """`solve`, and store the studies: all of them or none. Returns them, cheapest first.

    Args:
        source, policy, overrides, seed, draws, workers, scheduler, progress: As in `solve`.
        name, tags: What to store them under, by default the file's name; and words to find them by.
        replace: Whether to overwrite the studies of that name.
        store: A path or a database URL. By default $OPTIMISER_STORE, or else optimiser.db.

    Ctrl-C stores the best points so far, for `resume`, and goes on as a KeyboardInterrupt that has them as `studies`.
    If the store fails, the StoreError has them as `studies`.

    >>> run(init("age"), name="pump")[0].cost == show("pump").cost
    True
    """
    check_cluster(workers, scheduler)
    file, problem, candidates = prepare(source, policy, overrides, seed)
    job = Run(replaced(file, tags=checked_tags([*file.tags, *checked_tags(tags)])), problem, candidates, draws)
    base = file.name if name is None else name
    with naming(file.label if name is None else ""):
        check_name(base)
    on_clash: OnClash = "replace" if replace else "suffix" if name is None else "refuse"
    for law in dict.fromkeys(carried_laws(problem.tables)):
        warn(
            "law-not-stored",
            f"the store keeps the name and numbers of the law {law}, but not its code; to resume the study, or to draw"
            " its cost curves later, install the law as a plug-in",
            technical=True,
        )
    with Store(store) as database:
        database.check_writable(base, job.policies, on_clash)
        checkpointed = CheckpointedRun(database, job, base, on_clash)
        return StudyList(checkpointed.solve(workers=workers, scheduler=scheduler, progress=progress))


@with_diagnostics
def resume(
    name: str,
    *,
    budget: int | None = None,
    policy: type[Policy] | Sequence[type[Policy]] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    store: StoreLocation = None,
    progress: Progress | None = None,
) -> StudyList:
    """Finish the interrupted run `name`, or else lift the budget of those that spent it. Returns all of that name.

    `budget` is a new limit on each study's evaluations, counting those made already, which are not made again.
    `policy` gives the classes of any that are not installed. `workers`, `scheduler`, `store` and `progress` are as in
    `run`, and so are Ctrl-C and failures.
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
            jobs.append((own, CheckpointedRun(database, job, base, "join", entries, own), histories(entries, job)))
        for own, checkpointed, earlier in jobs:
            studies = {full: study for full, study in studies.items() if full not in own}
            try:
                found = checkpointed.solve(earlier=earlier, workers=workers, scheduler=scheduler, progress=progress)
            except (Interrupted, StoreError) as stop:
                stop.studies = _ranked([*studies.values(), *stop.studies])
                raise
            studies.update({study.name: study for study in found})
    return _ranked(list(studies.values()))


def _unfinished(studies: Sequence[Study], budget: int | None) -> list[str]:
    if budget is not None and not (isinstance(budget, Integral) and budget > 0):
        raise InputError(f"budget is {budget!r}; it should be a whole number above 0")
    for study in (study for study in studies if study.status == "running"):
        warn("still-running", f"study {study.name} seems to be running still; if it is, its work is now done twice")
    interrupted = [study for study in studies if study.status in ("interrupted", "running")]
    spent = [study for study in studies if study.status == "budget-spent"]
    chosen = interrupted + spent if budget else interrupted or spent
    for study in chosen:
        if budget and budget <= study.evaluations:
            raise InputError(
                f"study {study.name} has made {study.evaluations:,} evaluations already, and --budget counts those; "
                "give a larger one"
            )
    if not chosen:
        warn("nothing-to-resume", "there is nothing to resume: the search ended by itself, and not for want of budget")
    return [study.name for study in chosen]


def _ranked(studies: Sequence[Study]) -> StudyList:
    return StudyList(sorted(studies, key=Study._rank))
