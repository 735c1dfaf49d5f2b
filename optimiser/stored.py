"""Reading and deleting stored studies by name."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from optimiser.errors import InputError
from optimiser.results import History, Study
from optimiser.store.database import Store
from optimiser.store.format import Unreadable, decode_study
from optimiser.store.location import StoreLocation
from optimiser.store.names import bare_name
from optimiser.text import nearest

log = logging.getLogger("optimiser")


def list_studies(names: str | Sequence[str] = (), *, store: StoreLocation = None) -> list[Study]:
    """The named studies, or else all of them, oldest first. A bare name selects its /POLICY studies too."""
    with _opened(store) as database:
        summaries = database.summaries()
        if names:
            return [decode_study(name, summaries[name]) for name in _select(names, summaries, database)]
    studies = []
    for name, text in summaries.items():
        try:
            studies.append(decode_study(name, text))
        except Unreadable as error:
            log.warning("skipped: %s", error)
    return studies


def show(name: str, *, store: StoreLocation = None) -> Study:
    """The study of that name. A bare name that stands for several policies gives the cheapest."""
    studies = list_studies([name], store=store)
    chosen = min(studies, key=lambda study: (study.name != name, study._rank()))
    if chosen.name != name and len(studies) > 1:
        log.warning("%s stands for %d studies; this is the cheapest, %s", name, len(studies), chosen.name)
    return chosen


def history(name: str, *, store: StoreLocation = None) -> History:
    """Every point that the search for that study evaluated."""
    study = show(name, store=store)
    with _opened(store) as database:
        return database.history(study.name)


def delete(names: str | Sequence[str], *, store: StoreLocation = None) -> list[str]:
    """Delete the named studies and return their full names. If one name is unknown, nothing is deleted."""
    with _opened(store) as database:
        if selected := _select(names, database.summaries(), database):
            database.delete(selected)
    return selected


@contextmanager
def _opened(store: StoreLocation) -> Iterator[Store]:
    with Store(store) as database:
        try:
            yield database
        except Unreadable as error:
            raise InputError(f"store {database.label}: {error}") from None


def _select(names: str | Sequence[str], summaries: Mapping[str, str], database: Store) -> list[str]:
    selected: dict[str, None] = {}
    for name in [names] if isinstance(names, str) else names:
        found = [name] if name in summaries else []
        for longer in summaries:
            with suppress(Unreadable):
                if longer.startswith(f"{name}/"):
                    found += [longer] * (bare_name(longer, decode_study(longer, summaries[longer]).policy) == name)
        if not found:
            cure = nearest(name, summaries) if summaries else "it holds none: run one first, or check --store"
            raise InputError(f"store {database.label} has no study named {name!r}; {cure}")
        selected.update(dict.fromkeys(found))
    return list(selected)
