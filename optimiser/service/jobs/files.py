"""The uploaded files that a job's arguments refer to, and the copies of them on which it works."""

import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path, PureWindowsPath
from typing import Any

from optimiser.store.uploads import Uploads

ID = re.compile(r"[0-9a-f]{32}")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".log", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".toml")
MAX_NAME_LENGTH = 200
MAX_STEM_BYTES = 120
RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|com.|lpt.)\s*(\..*)?", re.IGNORECASE)


def upload_id(value: object) -> str | None:
    """The id, if the value is {"file": ID}."""
    id = value.get("file") if isinstance(value, dict) and len(value) == 1 else None
    return id if isinstance(id, str) and ID.fullmatch(id) else None


def upload_ids(value: object) -> Iterator[str]:
    id = upload_id(value)
    if id:
        yield id
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from upload_ids(item)


def with_files(value: Any, name_of: Callable[[str], str]) -> Any:
    """The value, with a name in place of each {"file": ID}."""
    id = upload_id(value)
    if id:
        return name_of(id)
    if isinstance(value, dict):
        return {key: with_files(item, name_of) for key, item in value.items()}
    return [with_files(item, name_of) for item in value] if isinstance(value, list) else value


def shown_name(sent: str) -> str:
    """An upload's name, without any folders or control characters."""
    name = re.split(r"[/\\]", sent)[-1]
    return "".join(letter if letter.isprintable() else " " for letter in name).strip()[-MAX_NAME_LENGTH:] or "upload"


def name_on_disk(name: str) -> str:
    """A name that any system takes for an ordinary file, and that no library takes for its code or settings."""
    plain = PureWindowsPath(re.sub(r'[<>:"|?*]', "_", shown_name(name)))
    is_table = plain.suffix.lower() in TABLE_SUFFIXES
    stem, suffix = (plain.stem, plain.suffix) if is_table else (plain.name, ".txt")
    stem = stem.encode()[:MAX_STEM_BYTES].decode(errors="ignore").strip(". ") or "upload"
    return f"_{stem}{suffix}" if RESERVED_ON_WINDOWS.fullmatch(stem) else stem + suffix


class Copies:
    """Writes uploads to the working folder under their own names, so that messages call them what the user does."""

    def __init__(self, uploads: Uploads, reserved: Collection[str] = ()) -> None:
        self._uploads, self._reserved = uploads, reserved
        self.paths: dict[str, Path] = {}

    def name_of(self, id: str) -> str:
        if id not in self.paths:
            path = Path(name_on_disk(self._uploads.get(id).name))
            if path.exists() or path.name.lower() in self._reserved:
                path = Path(str(len(self.paths) + 1), path)
                path.parent.mkdir()
            path.write_bytes(self._uploads.content(id))
            self.paths[id] = path
        return str(self.paths[id])
