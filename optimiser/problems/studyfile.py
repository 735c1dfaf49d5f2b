"""Reads a study file and applies overrides to it."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from optimiser.core.files import MEGABYTE, decode_unicode, read_bytes
from optimiser.core.messages.errors import InputError, naming
from optimiser.core.results import Study
from optimiser.core.settings import SETTINGS, Search
from optimiser.core.tables import plain, read_table
from optimiser.models.lifetime.outside import with_laws
from optimiser.models.lifetime.synonyms import same_parameter
from optimiser.models.lifetime.uncertain import POSTERIOR
from optimiser.problems.typed import with_typed_values

Source: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
MAX_BYTES = 16 * MEGABYTE


@dataclass(frozen=True)
class StudyFile:
    label: str
    """What errors call it: its path, or nothing if it came as a mapping."""
    folder: Path
    name: str
    policies: tuple[str, ...]
    tables: Mapping[str, Any]
    space: Mapping[str, Any]
    search: Search
    tags: tuple[str, ...] = ()


def load(source: Source, overrides: Mapping[str, Any] | None = None, seed: int | None = None) -> StudyFile:
    """Read a study file, or a mapping of the same shape. The keys of `overrides` are dotted."""
    path = None if isinstance(source, Mapping) else Path(source)
    label = str(path or "")
    with naming(label):
        content = with_laws(plain(source)) if path is None else parse_file(path)
        for key, value in (overrides or {}).items():
            _override(content, key, with_laws(plain(value)))
        if seed is not None:
            _override(content, "search.seed", plain(seed))
        if isinstance(content.get("review"), dict) and "orders" in content["review"]:
            raise InputError("this is a review file; give it to review or to plan")
        name = content.get("name", path.stem if path else "study")
        if not isinstance(name, str):
            raise InputError(f"name is {name!r}; it should be text, in quotes")
        space = content.get("space", {})
        if not isinstance(space, dict):
            raise InputError(f"space is {space!r}; it should be a table, as in [space]")
        return StudyFile(
            label=label,
            folder=path.parent if path else Path(),
            name=name,
            policies=_policy_names(content.get("policy", "all")),
            tables=with_typed_values({key: value for key, value in content.items() if key not in SETTINGS}),
            space=space,
            search=read_table(Search, "search", content.get("search", {})),
            tags=checked_tags(content.get("tags", [])),
        )


def has_table(source: object, name: str) -> bool:
    """False also for a file that cannot be read, of which loading it will say why."""
    if isinstance(source, Mapping):
        return isinstance(source.get(name), Mapping)
    try:
        return isinstance(source, str | os.PathLike) and Path(source).is_file() and name in parse_file(Path(source))
    except (InputError, OSError):
        return False


def source_of(study: Study) -> dict[str, Any]:
    """A study file, as a mapping, that poses a study's problem again. Fitted values stand in place of its data."""
    tables = {name: {k: v for k, v in values.items() if k != "data_sha256"} for name, values in study.problem.items()}
    for name, reading in study.records.items():
        if POSTERIOR in reading:
            tables[name][POSTERIOR] = reading[POSTERIOR]
    search = {key: value for key, value in study.search.items() if value is not None}
    settings = {"name": study.name, "policy": study.policy, "tags": study.tags, "space": study.space}
    if study.units is not None:
        tables["units"] = dict(study.units)
    if study.current:
        tables["current"] = {"policy": study.current.policy, **study.current.params}
    return dict(plain({**settings, "search": {**search, "seed": study.seed}, **tables}))


def checked_tags(tags: object) -> tuple[str, ...]:
    given: list[Any] = list(tags) if isinstance(tags, list | tuple) else [tags]
    if not all(isinstance(tag, str) and tag.strip() for tag in given):
        raise InputError(f'tags is {tags!r}; it should be a list of words, as in ["pumps", "north"]')
    return tuple(dict.fromkeys(given))


def parse_file(path: Path) -> dict[str, Any]:
    content = read_bytes(path, MAX_BYTES)
    text = decode_unicode(content)
    if text is None:
        # A legacy code page is harmless in comments; in a value it would be a guess.
        text = content.decode("utf-8", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        parsed = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"this is not valid TOML: {error}{_cure(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise InputError("this is not valid TOML: a value is too long or too deeply nested") from None
    if "\ufffd" in str(parsed):
        raise InputError("a value holds characters in an unknown encoding; save the file as UTF-8")
    return parsed


def _cure(text: str, complaint: str) -> str:
    number = complaint.rpartition("at line ")[2].partition(",")[0]
    line = text.split("\n")[int(number) - 1] if number.isdigit() else text.rstrip().rpartition("\n")[2]
    if "\\" in line:
        cure = "write a path with / or in single quotes"
    elif "overwrite" in complaint or "twice" in complaint:
        cure = "give each key and table once"
    else:
        cure = 'write [table] or key = value, with text in straight "quotes" and a decimal point in numbers'
    return f", in {line.strip()[:80]!r}; {cure}"


def _override(content: dict[str, Any], key: str, value: Any) -> None:
    steps = [step.strip() for step in key.split(".")]
    if not all(steps):
        raise InputError(f"{key!r} is not a key; write one such as costs.corrective")
    holder: Any = content
    for depth, step in enumerate(steps):
        slot: str | int = step
        if isinstance(holder, list) and step.isdecimal() and int(step) < len(holder):
            slot = int(step)
        elif not isinstance(holder, dict):
            kind = f"a list, indexed from 0 to {len(holder) - 1}" if isinstance(holder, list) else "not a table"
            raise InputError(f"{key} cannot be set, because {'.'.join(steps[:depth])} is {kind}")
        if depth == len(steps) - 1:
            if steps[0] in ("lifetime", "system") and isinstance(holder, dict) and holder.keys() & {"law", "data"}:
                for other in [other for other in holder if other != step and same_parameter(other, step)]:
                    del holder[other]
            holder[slot] = value
        else:
            holder = holder.setdefault(slot, {}) if isinstance(holder, dict) else holder[slot]


def _policy_names(policy: object) -> tuple[str, ...]:
    names: list[Any] = policy if isinstance(policy, list) else [policy]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f'policy is {policy!r}; it should be a name, a list of names, or "all"')
    return tuple(names)
