"""From a file's bytes to its lines of text."""

import re

from optimiser.core.files import decode_unicode
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.errors import InputError
from optimiser.sheets.limits import check_size

CODE_PAGES = [*(f"cp{number}" for number in range(1250, 1259)), "cp874", "cp932", "gbk", "cp949", "cp950"]
SAMPLE = 2**16


def text_lines(content: bytes, encoding: str | None) -> tuple[list[str], list[str]]:
    """The lines, and a note if the encoding was guessed."""
    notes = []
    if encoding is not None:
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
    start = text[:SAMPLE]
    if len(re.findall(r"[\x01-\x08\x0e-\x19\x1c-\x1f]", start)) > 2 + len(start) / 50:
        raise InputError("this is neither text nor a workbook; save the table as CSV or xlsx")
    # Fixed-width exports pad with NUL, and DOS ends a file with Ctrl-Z.
    text = text.replace("\0", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    check_size(text.count("\n"), 1)
    return text.split("\n"), notes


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
