"""Solves and stores."""

from collections.abc import Mapping, Sequence
from dataclasses import replace as replaced
from typing import Any

from optimiser.errors import StoreError, naming
from optimiser.optimum import Progress
from optimiser.results import Study
from optimiser.solving import Policies, optimise_all, prepare, renamed
from optimiser.store.database import Store
from optimiser.store.location import StoreLocation
from optimiser.store.names import OnClash, check_name, full_names
from optimiser.studyfile import Source, checked_tags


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
    """`solve`, and store the studies: all of them or none."""
    file, problem, candidates = prepare(source, policy, overrides, seed)
    file = replaced(file, tags=checked_tags([*file.tags, *checked_tags(tags)]))
    base = file.name if name is None else name
    with naming(file.label if name is None else ""):
        check_name(base)
    on_clash: OnClash = "replace" if replace else "suffix" if name is None else "refuse"
    with Store(store) as database:
        database.check_writable(full_names(base, [c.plugin.name for c in candidates]) if on_clash == "refuse" else [])
        solved = optimise_all(
            file, problem, candidates, draws=draws, workers=workers, scheduler=scheduler, progress=progress
        )
        studies = [study for study, _ in solved]
        try:
            return renamed(studies, database.add(base, solved, on_clash))
        except StoreError as error:
            error.studies = renamed(studies, full_names(base, [study.policy for study in studies]))
            raise
