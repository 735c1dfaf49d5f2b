"""Selecting, reading and deleting stored studies."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cached_property
from typing import TypeAlias

from optimiser.core.messages.diagnostics import warn, with_diagnostics
from optimiser.core.messages.errors import InputError, NotFound
from optimiser.core.messages.text import nearest
from optimiser.core.names import bare_name
from optimiser.core.results import History, Study, StudyList
from optimiser.output.guard import Target, check_output
from optimiser.output.spreadsheets import write_csv
from optimiser.store.database import Store
from optimiser.store.format import Unreadable, decode_study
from optimiser.store.location import StoreLocation

Words: TypeAlias = str | Sequence[str]
EMPTY = "it holds none: run one first, or check --store"


@with_diagnostics
def list_studies(
    names: Words = (),
    *,
    policy: Words = (),
    tags: Words = (),
    store: StoreLocation = None,
    csv: Target | None = None,
) -> StudyList:
    """The studies in `store` with these `names`, or else all, oldest first. `csv` names a table of them to write.

    Only those of any such `policy` that have all the `tags` are kept. A bare name selects its /POLICY studies too.
    What is no study's name is tried as a pattern, with * ? and [abc].
    """
    check_output(csv)
    studies = StudyList(selected(names, policy, tags, store, needed=False))
    if csv is not None:
        write_csv(csv, studies._rows())
    return studies


def selected(names: Words, policy: Words, tags: Words, store: StoreLocation, *, needed: bool = True) -> list[Study]:
    """If they are `needed`, a pattern or filter that finds nothing is an error, and otherwise a warning."""
    with _opened(store) as database:
        index = StudyIndex(database, needed)
        return [index.study(name) for name in index.select(words(names), words(policy), words(tags))]


def newest(part: str, start: int, most: int, store: StoreLocation) -> tuple[list[Study], int]:
    """One page of the studies whose names hold `part`, newest first, and how many there are in all."""
    with _opened(store) as database:
        index = StudyIndex(database)
        names = [name for name in reversed(index.texts) if part.casefold() in name.casefold()]
        return [index.study(name) for name in index.readable(names[start : start + most])], len(names)


@with_diagnostics
def show(name: str, *, store: StoreLocation = None) -> Study:
    """The `Study` called `name` in `store`. A bare name that stands for several policies gives the cheapest."""
    with _opened(store) as database:
        index = StudyIndex(database)
        if name in index.texts:
            return index.study(name)
        studies = [index.study(full) for full in index.named(name)]
        if not studies:
            raise index.unknown(name)
    if len({study.criterion for study in studies}) > 1:
        raise InputError(f"{name} stands for costs of different kinds; name one of {_some(s.name for s in studies)}")
    chosen = min(studies, key=Study._rank)
    if len(studies) > 1:
        warn("several-studies", f"{name} stands for {len(studies)} studies; this is the cheapest, {chosen.name}")
    return chosen


def history(name: str, *, store: StoreLocation = None) -> History:
    """The `History` of the search for the study called `name` in `store`."""
    study = show(name, store=store)
    with _opened(store) as database:
        return database.history(study.name)


def delete(
    names: Words = (), *, policy: Words = (), tags: Words = (), yes: bool = False, store: StoreLocation = None
) -> list[str]:
    """Delete studies, and return their full names. If one is unknown, none is deleted.

    `names`, `policy`, `tags` and `store` select as in `list_studies`. What only a pattern or filter finds needs `yes`.
    """
    names, policy, tags = words(names), words(policy), words(tags)
    if not (names or policy or tags):
        return []
    with _opened(store) as database:
        index = StudyIndex(database)
        doomed = index.select(names, policy, tags)
        if not yes and not (names and all(index.named(name) for name in names)):
            raise InputError(f"nothing was deleted; that selects {_some(doomed)}; name them, or add --yes")
        database.delete(doomed)
    return doomed


def words(given: Words | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


@contextmanager
def _opened(store: StoreLocation) -> Iterator[Store]:
    with Store(store) as database:
        try:
            yield database
        except Unreadable as error:
            raise InputError(f"store {database.label}: {error}") from None


class StudyIndex:
    """A store's studies, each decoded only if it is looked at."""

    def __init__(self, database: Store, needed: bool = True) -> None:
        self.label, self.texts, self._needed = database.label, database.summaries(), needed
        self._database = database
        self._decoded: dict[str, Study] = {}
        self._skipped: set[str] = set()

    def study(self, name: str) -> Study:
        if name not in self._decoded:
            study = decode_study(name, self.texts[name])
            if study.status == "interrupted" and name in self._running:
                study = replace(study, status="running")
            self._decoded[name] = study
        return self._decoded[name]

    def named(self, name: str) -> list[str]:
        """The study of exactly that name, and its /POLICY studies."""
        below = self.readable(self._by_stem.get(name, ()))
        return ([name] if name in self.texts else []) + [full for full in below if self._bare(full) == name]

    def select(self, names: Sequence[str], policies: Sequence[str], tags: Sequence[str]) -> list[str]:
        if not self.texts and self._needed:
            raise self.unknown(names[0]) if names else InputError(f"store {self.label} has no such study; {EMPTY}")
        found = [full for name in names for full in self.named(name) or self._matching(name)]
        found = list(dict.fromkeys(found)) if names else self.readable(self.texts)
        if policies or tags:
            studies = [self.study(name) for name in self.readable(found)]
            found = [s.name for s in studies if (not policies or s.policy in policies) and set(tags) <= set(s.tags)]
            self._check_filters(studies, policies, tags)
            if studies and not found and self._needed:
                raise InputError(f"store {self.label}: no study passes all those filters; leave one out")
        return found

    def unknown(self, name: str) -> InputError:
        cure = nearest(name, {*self.texts, *self._by_stem} - {name, ""}) if self.texts else EMPTY
        return NotFound(f"store {self.label} has no study named {name!r}; {cure}")

    def _matching(self, pattern: str) -> list[str]:
        if not set(pattern) & set("*?["):
            raise self.unknown(pattern)
        likely = (n for n in self.texts if fnmatchcase(n, pattern) or fnmatchcase(n.rpartition("/")[0], pattern))
        found = [n for n in self.readable(likely) if fnmatchcase(n, pattern) or fnmatchcase(self._bare(n), pattern)]
        if not found:
            self._missing(f"no study matches {pattern!r}; `optimiser list` shows the names")
        return found

    def _check_filters(self, studies: Sequence[Study], policies: Sequence[str], tags: Sequence[str]) -> None:
        present = {"policy": {s.policy for s in studies}, "tag": {tag for s in studies for tag in s.tags}}
        for kind, wanted in (("policy", policies), ("tag", tags)):
            for word in wanted:
                if studies and word not in present[kind]:
                    self._missing(f"no study selected has the {kind} {word!r}; {nearest(word, present[kind])}")

    def _missing(self, complaint: str) -> None:
        if self._needed:
            raise InputError(f"store {self.label}: {complaint}")
        warn("no-match", complaint)

    def readable(self, names: Iterable[str]) -> list[str]:
        readable = []
        for name in names:
            try:
                readable.append(self.study(name).name)
            except Unreadable as error:
                if name not in self._skipped:
                    self._skipped.add(name)
                    warn("study-skipped", f"skipped: {error}")
        return readable

    def _bare(self, name: str) -> str:
        return bare_name(name, self.study(name).policy)

    @cached_property
    def _running(self) -> set[str]:
        return self._database.running()

    @cached_property
    def _by_stem(self) -> dict[str, list[str]]:
        stems: dict[str, list[str]] = {}
        for name in self.texts:
            if "/" in name:
                stems.setdefault(name.rpartition("/")[0], []).append(name)
        return stems


def _some(names: Iterable[str], most: int = 20) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
