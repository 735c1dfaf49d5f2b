"""How errors and warnings reach the user: in the words of the interface at hand, and without repeats."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

log = logging.getLogger("optimiser")

Screen = Callable[[logging.LogRecord], bool]
FLAGS = {"columns": "column", "conditions": "condition", "categories": "category"}
"""The options whose flag is not their key."""

MAX_LINES = 1000

_in_study_file = ContextVar("in_study_file", default=False)
_screens: ContextVar[tuple[Screen, ...]] = ContextVar("screens", default=())


@dataclass(frozen=True)
class Option:
    """The cure that a message offers. As text it is a flag of the command, or within `worded_as_keys` a key."""

    key: str
    value: str | Mapping[str, object] | None = None

    @property
    def flag(self) -> str:
        return f"--{FLAGS.get(self.key, self.key).replace('_', '-')}"

    @property
    def name(self) -> str:
        """The flag or the key alone."""
        return self.key if _in_study_file.get() else self.flag

    def __str__(self) -> str:
        flag = self.flag
        if isinstance(self.value, Mapping):
            if not _in_study_file.get():
                pairs = (f"{name}={value}" for name, value in self.value.items())
                return " ".join(f'{flag} "{pair}"' if " " in pair else f"{flag} {pair}" for pair in pairs)
            form = "{1} = {2}" if self.key == "fix" else '{0}.{1} = "{2}"'
            return ", ".join(form.format(self.key, _as_key(name), value) for name, value in self.value.items())
        if not _in_study_file.get():
            return f'{flag} "{self.value}"' if " " in (self.value or "") else f"{flag} {self.value or ''}".strip()
        if self.value is None:
            return {"wear": "data in [wear]", "skip_bad": "skip_bad = true"}.get(self.key, f"the key {self.key}")
        is_bare = self.key in ("as_of", "since", "merge_within")
        return f"{self.key} = {self.value}" if is_bare else f'{self.key} = "{self.value}"'


@dataclass(frozen=True)
class Diagnostic:
    """A warning or a note about a result."""

    code: str
    """Stays the same when the wording changes."""
    level: Literal["warning", "note"]
    message: str
    file: str | None = None
    lines: tuple[int, ...] = ()
    """Of that file: the first thousand that it concerns."""
    option: str | None = None
    """The option, or in a study file the key, that settles it."""
    technical: bool = False
    """True if it is for a specialist, and is unlikely to change the decision."""

    def __str__(self) -> str:
        return f"{self.file}: {self.message}" if self.file else self.message


def emit(diagnostic: Diagnostic) -> None:
    log.log(logging.WARNING if diagnostic.level == "warning" else logging.INFO, "%s", diagnostic)


def _as_key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else f'"{name}"'


def column_option(role: str, name: object = "NAME") -> Option:
    return Option("columns", {role: name})


@contextmanager
def worded_as_keys() -> Iterator[None]:
    token = _in_study_file.set(True)
    try:
        yield
    finally:
        _in_study_file.reset(token)


@contextmanager
def screened(screen: Screen) -> Iterator[None]:
    """Say only what `screen` passes, of what this thread logs. Other threads are not affected."""
    token = _screens.set((screen, *_screens.get()))
    try:
        yield
    finally:
        _screens.reset(token)


@contextmanager
def without_repeats(most: int | None = None, more: str = "") -> Iterator[None]:
    """Each warning once, and only the first `most`: a fault in a million rows is still one fault."""
    said, unsaid = set[str](), 0

    def is_new(record: logging.LogRecord) -> bool:
        nonlocal unsaid
        if record.levelno < logging.INFO or (message := record.getMessage()) in said:
            return record.levelno < logging.INFO
        if len(said) == most:
            unsaid += 1
            return False
        said.add(message)
        return True

    with screened(is_new):
        yield
    if unsaid:
        log.warning("and %s more; %s", f"{unsaid:,}", more)


log.addFilter(lambda record: all(screen(record) for screen in _screens.get()))
