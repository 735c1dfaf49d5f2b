"""Reading a user's file, with errors that say what went wrong."""

import codecs
import os
from pathlib import Path

from optimiser.core.confinement import check_readable
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import closest

MEGABYTE = 2**20


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's content. One of more than `limit` bytes is refused unread."""
    check_readable(path)
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            size = path.stat().st_size
            content = file.read(-1 if size else limit + 1) if size <= limit else b""
            if size > limit or len(content) > limit:
                raise InputError(f"the file is larger than the limit of {limit // MEGABYTE} MB")
    except FileNotFoundError:
        siblings = path.parent.glob(f"*{path.suffix}") if path.suffix.isascii() and "*" not in path.suffix else ()
        close = closest(path.name, [sibling.name for sibling in siblings])
        raise InputError(f"no such file; {f'did you mean {close}?' if close else 'check the path'}") from None
    except (OSError, ValueError) as error:
        if os.path.isdir(path):  # noqa: PTH112 (Path's may raise)
            raise InputError("this is a folder; name a file in it") from None
        raise InputError(f"the file cannot be read: {getattr(error, 'strerror', error)}") from None
    return content


def decode_unicode(content: bytes) -> str | None:
    """The text of a UTF-8, UTF-16 or UTF-32 file, with or without a byte-order mark; None for anything else."""
    start = content[:4000]
    lean = start[1::2].count(0) - start[::2].count(0)
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    # Plain letters and digits put a NUL in every second byte of UTF-16, whereas padding has them side by side.
    elif abs(lean) > len(start) / 10:
        encoding = "utf-16-le" if lean > 0 else "utf-16-be"
    else:
        encoding = "utf-8"
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError:
        return None
