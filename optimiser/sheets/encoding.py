"""From a file's bytes to its lines of text."""

import re
from collections.abc import Iterator, Sequence
from typing import overload

import numpy as np

from optimiser.core.files import decode_unicode
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.sheets.limits import check_size

CODE_PAGES = [*(f"cp{number}" for number in range(1250, 1259)), "cp874", "cp932", "gbk", "cp949", "cp950"]
SAMPLE = 2**16


class Lines(Sequence[str]):
    """They stay UTF-8 until they are asked for, since most are cut into cells in bulk."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        is_newline = np.frombuffer(content, np.uint8) == ord("\n")
        check_size(int(np.count_nonzero(is_newline)), 1)
        self._ends = np.concatenate([[-1], np.flatnonzero(is_newline), [len(content)]])

    def __len__(self) -> int:
        return len(self._ends) - 1

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        if isinstance(index, int):
            return self._content[self._ends[index] + 1 : self._ends[index + 1]].decode()
        start, stop, _ = index.indices(len(self))
        return self.encoded(start, stop).decode().split("\n")[:-1] if start < stop else []

    def __iter__(self) -> Iterator[str]:
        for start in range(0, len(self), 256):
            yield from self[start : start + 256]

    def encoded(self, start: int, stop: int) -> bytes:
        """Each of these lines, with a newline after it."""
        return self._content[self._ends[start] + 1 : self._ends[stop]] + b"\n"

    def with_line(self, index: int, line: str) -> "Lines":
        before, after = self._content[: self._ends[index] + 1], self._content[self._ends[index + 1] :]
        return Lines(before + line.encode() + after)


def text_lines(content: bytes, encoding: str | None) -> tuple[Lines, list[str]]:
    """The lines, and a note if the encoding was guessed."""
    notes = []
    if encoding is None and content.isascii() and b"\0" not in content:
        text = None
    elif encoding is not None:
        try:
            text = content.decode(encoding).lstrip("\ufeff")
            text.encode()
        except (LookupError, ValueError):
            raise InputError(
                f"the file is not text in the encoding {encoding!r}; correct {Option('encoding')}"
            ) from None
    elif (unicode := decode_unicode(content)) is not None:
        text = unicode
    else:
        text, encoding = _guess(content)
        notes.append(f"encoding taken as {encoding}")
    start = content[:SAMPLE].decode() if text is None else text[:SAMPLE]
    if len(re.findall(r"[\x01-\x08\x0e-\x19\x1c-\x1f]", start)) > 2 + len(start) / 50:
        raise InputError("this is neither text nor a workbook; save the table as CSV or xlsx")
    # Fixed-width exports pad with NUL, and DOS ends a file with Ctrl-Z.
    content = (content if text is None else text.encode().replace(b"\0", b"")).rstrip(b"\x1a")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return Lines(content), notes


def _guess(content: bytes) -> tuple[str, str]:
    mostly = content.decode("utf-8-sig", errors="replace")
    stray = mostly.count("\ufffd")
    if len(mostly) - len(mostly.encode("ascii", errors="ignore")) > 2 * stray:
        return mostly, "UTF-8 with stray bytes"
    first = max(content.rfind(b"\n", 0, re.search(rb"[\x80-\xff]|\Z", content).start()), 0)  # type: ignore[union-attr]
    sample = b"\n".join(line for line in content[first : first + SAMPLE].splitlines() if not line.isascii())
    encoding = "cp1252"
    # A few accents among plain letters are too little for a detector, and most often Western.
    if re.search(rb"[\x80-\xff]{3}", sample):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=CODE_PAGES).best()
        encoding = best.encoding if best else encoding
    return content.decode(encoding, errors="replace"), encoding
