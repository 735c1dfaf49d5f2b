"""Warnings and notes as data, and the one way by which they reach a result, the logger and the user."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import wraps
from typing import Literal, ParamSpec, TypeVar

log = logging.getLogger("optimiser")

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Screen = Callable[["Diagnostic"], bool]
FLAGS = {"columns": "column", "conditions": "condition", "categories": "category"}
"""The options whose flag is not their key."""
MAX_LINES = 1000

_in_study_file = ContextVar("in_study_file", default=False)
_screens: ContextVar[tuple[Screen, ...]] = ContextVar("screens", default=())
_collected: ContextVar[list["Diagnostic"]] = ContextVar("collected")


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
                return " ".join(f"{flag} {_for_a_shell(pair)}" for pair in pairs)
            form = "{1} = {2}" if self.key == "fix" else '{0}.{1} = "{2}"'
            return ", ".join(form.format(self.key, _as_key(name), value) for name, value in self.value.items())
        if not _in_study_file.get():
            return f"{flag} {_for_a_shell(self.value)}" if self.value else flag
        if self.value is None:
            if self.key in ("skip_bad", "fit_noise"):
                return f"{self.key} = true"
            return "data in [wear]" if self.key == "wear" else f"the key {self.key}"
        is_bare = self.key in ("as_of", "since", "merge_within")
        return f"{self.key} = {self.value}" if is_bare else f'{self.key} = "{self.value}"'


@dataclass(frozen=True)
class Diagnostic:
    """A warning or a note about a result: its `code`, `level` and `message`, and what is known of its cause."""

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

    _omits_none = True

    def __str__(self) -> str:
        return f"{self.file}: {self.message}" if self.file else self.message


def _for_a_shell(text: str) -> str:
    """Double quotes suit Windows' shells too."""
    return f'"{text}"' if set(text) & set(" ()*?&;|<>'#") else text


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


def emit(diagnostic: Diagnostic) -> None:
    if _passes(diagnostic):
        level = logging.WARNING if diagnostic.level == "warning" else logging.INFO
        log.log(level, "%s", str(diagnostic), extra={"diagnostic": diagnostic})


def _passes(diagnostic: Diagnostic) -> bool:
    return all(screen(diagnostic) for screen in _screens.get())


def _is_shown(record: logging.LogRecord) -> bool:
    """What a plug-in says through our logger is a diagnostic too."""
    if hasattr(record, "diagnostic") or record.levelno < logging.INFO:
        return True
    return _passes(Diagnostic("logged", "warning" if record.levelno > logging.INFO else "note", record.getMessage()))


log.addFilter(_is_shown)


def warn(
    code: str,
    message: object,
    *,
    file: object = None,
    lines: Iterable[int] = (),
    option: str = "",
    technical: bool = False,
) -> None:
    """`option` is the key of the option that settles it."""
    place = None if file is None else str(file), tuple(int(line) for line in lines)[:MAX_LINES]
    emit(Diagnostic(code, "warning", str(message), *place, Option(option).name if option else None, technical))


def note(code: str, message: object, *, file: object = None) -> None:
    emit(Diagnostic(code, "note", str(message), None if file is None else str(file)))


@contextmanager
def screened(screen: Screen) -> Iterator[None]:
    """Of what this thread says, only what `screen` passes goes on to the screens around it, and to the logger."""
    token = _screens.set((screen, *_screens.get()))
    try:
        yield
    finally:
        _screens.reset(token)


@contextmanager
def collecting() -> Iterator[list[Diagnostic]]:
    """Gives a list that fills with what this thread says, whatever the logger's level."""
    said: list[Diagnostic] = []

    def keep(diagnostic: Diagnostic) -> bool:
        said.append(diagnostic)
        return True

    token = _collected.set(said)
    try:
        with screened(keep):
            yield said
    finally:
        _collected.reset(token)


def said_so_far() -> tuple[Diagnostic, ...]:
    """Within the innermost `collecting`."""
    return tuple(dict.fromkeys(_collected.get([])))


def with_diagnostics(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a public function: adds all that was said during the call to its new result's `diagnostics`."""

    @wraps(function)
    def collected(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        with collecting() as said:
            result = function(*arguments, **options)
        every = dict.fromkeys([*getattr(result, "diagnostics", ()), *said])
        object.__setattr__(result, "diagnostics", tuple(every))
        return result

    return collected


@contextmanager
def without_repeats(most: int | None = None, more: str = "") -> Iterator[None]:
    """Each warning once, and only the first `most`: a fault in a million rows is still one fault."""
    said, unsaid = set[str](), 0

    def is_new(diagnostic: Diagnostic) -> bool:
        nonlocal unsaid
        if str(diagnostic) in said:
            return False
        if len(said) == most:
            unsaid += 1
            return False
        said.add(str(diagnostic))
        return True

    with screened(is_new):
        yield
    if unsaid:
        warn("more-warnings", f"and {unsaid:,} more; {more}")
