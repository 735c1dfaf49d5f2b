"""The text of an export: each study in its stored form, with a checksum."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from typing import Any

from optimiser.core.files import decode_unicode
from optimiser.core.messages.errors import InputError
from optimiser.core.names import MAX_STORED_LENGTH, check_name
from optimiser.store import format
from optimiser.store.format import Entry, Unreadable

KIND = "optimiser studies"
PARTS = ("study", "history", "plan")
CURE = "export it again"


def write_archive(entries: Sequence[Entry]) -> str:
    """In ASCII, which survives any change of encoding, with a line for each study."""
    lines = []
    for study, history, plan in entries:
        parts = format.encode_study(study), format.encode_history(history), format.encode(plan)
        record = {"name": study.name, **dict(zip(PARTS, parts, strict=True))}
        lines.append(json.dumps({**record, "sha256": _checksum(record)}, allow_nan=False))
    studies = ",\n".join(lines)
    return f'{{"kind": "{KIND}", "format": {format.FORMAT}, "studies": [\n{studies}\n]}}\n'


def read_archive(content: bytes) -> list[Entry]:
    archive = _parse(content)
    if not isinstance(archive, dict) or archive.get("kind") != KIND:
        raise InputError("this is not an export of studies; `optimiser export` writes one")
    written = archive.get("format")
    if type(written) is not int or written < 1:
        raise InputError(f"the file is damaged: its format is {written!r:.40}; {CURE}")
    if written > format.FORMAT:
        raise InputError(f"the file has format {written}, from a later release; upgrade optimiser")
    records = archive.get("studies")
    if not isinstance(records, list) or not records:
        raise InputError(f"the file is damaged: it has no list of studies; {CURE}")
    entries: dict[str, Entry] = {}
    for number, record in enumerate(records, 1):
        entry = _entry(number, record)
        if entries.setdefault(entry.study.name, entry) is not entry:
            raise InputError(f"two studies are named {entry.study.name!r}; rename one")
    return list(entries.values())


def _parse(content: bytes) -> Any:
    if content.startswith(b"SQLite format 3"):
        raise InputError("this is a store, not an export; write one with `optimiser export --store THIS --out FILE`")
    text = decode_unicode(content)
    if text is None:
        raise InputError("this is not an export of studies, or not in Unicode; save it as UTF-8")
    if not text.strip():
        raise InputError(f"the file is empty; {CURE}")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        fault = f"{error.msg.removesuffix(' at')} at line {error.lineno}, column {error.colno}"
    except (ValueError, RecursionError):
        fault = "a value is too long or too deeply nested"
    raise InputError(f"the file is damaged or cut short, and is not valid JSON ({fault}); {CURE}")


def _entry(number: int, record: Any) -> Entry:
    name = record.get("name") if isinstance(record, dict) else None
    if not isinstance(name, str):
        raise InputError(f"the file is damaged: study number {number} has no name; {CURE}")
    check_name(name, MAX_STORED_LENGTH)
    missing = [key for key in (*PARTS, "sha256") if key not in record]
    if missing:
        raise InputError(f"study {name!r} is damaged: it has no {missing[0]}; {CURE}")
    try:
        # First, so that a study of a later format is called that, and not damaged.
        entry = format.decode_entry(name, *(json.dumps(record[part]) for part in PARTS))
        if record["sha256"] == _checksum(record):
            return entry
    except Unreadable as error:
        raise InputError(str(error)) from None
    except (RecursionError, OverflowError):
        pass
    raise InputError(f"study {name!r} is damaged or was edited: it does not match its checksum; {CURE}")


def _checksum(record: Mapping[str, Any]) -> str:
    """Of the values alone: the name, the layout, the order of keys and the spelling of numbers may all change."""
    text = json.dumps(_canonical([record[part] for part in PARTS]), sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def _canonical(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _canonical(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_canonical(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
