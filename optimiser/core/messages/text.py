"""Numbers and hints as people read them."""

import math
import re
import shlex
import sys
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches


def rounded(value: float, digits: int = 4) -> str:
    """`value` as text, to so many significant `digits`, with an exponent only when it is very large or small."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g}"
    value = float(f"{value:.{digits}g}")
    if not 1e-5 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    written = f"{value:.{decimals}f}"
    return written.rstrip("0").rstrip(".") if decimals else written


def assignments(values: Mapping[str, object], digits: int = 4) -> str:
    return ", ".join(f"{name} = {_written(value, digits)}" for name, value in values.items())


def _written(value: object, digits: int) -> str:
    if isinstance(value, Mapping):
        return f"{{ {assignments(value, digits)} }}"
    if isinstance(value, list) and all(isinstance(item, int | float | Mapping) for item in value):
        return f"[{', '.join(_written(item, digits) for item in value)}]"
    return rounded(value, digits) if isinstance(value, float) else str(value)


def closest(word: str, valid: Iterable[str]) -> str | None:
    """The valid word of which this one may be a misspelling."""
    choices = {choice.lower(): choice for choice in sorted(valid)}
    return next((choices[close] for close in get_close_matches(word.lower(), choices, n=1)), None)


def nearest(word: str, valid: Iterable[str]) -> str:
    """The cure for a misspelt word: the nearest valid one, or else the choices."""
    choices = {choice.lower(): choice for choice in sorted(valid)}
    close = closest(word, choices.values())
    if close:
        return f"did you mean {close}?"
    if not choices:
        return "there are none to choose from"
    return "choose from " + ", ".join(list(choices.values())[:20]) + (", ..." if len(choices) > 20 else "")


def harmless(text: str) -> str:
    """`text` with its control characters spelt out, so that a terminal shows them and does not obey them."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], text)


def spreadsheet_text(text: str) -> str:
    """`text` for a CSV cell, quoted so that a spreadsheet does not take it for a formula."""
    return f"'{text}" if text.lstrip()[:1] in ("=", "+", "-", "@") or text[:1] in ("\t", "\r") else text


def percent(share: float) -> str:
    return f"{rounded(100 * share, 3)}%"


def command_line(*words: str) -> str:
    """Quoted for this system's shells. Both cmd and PowerShell take double quotes, and cmd takes no others."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(
        word if re.fullmatch(r"[\w./:\\-]+", word) else '"' + word.replace('"', '""') + '"' for word in words
    )


def hyphenated(name: str) -> str:
    """MyRule is my-rule."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", name).lower()


def counted(count: float, noun: str, plural: str = "") -> str:
    """Such as "1 asset" and "1,200 assets"."""
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], most: int = 5, joiner: str = "and") -> str:
    """Such as "a, b and c", or "a, b and 7 more"."""
    words = [str(item) for item in items]
    if len(words) > most:
        words[most:] = [f"{len(words) - most:,} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {joiner} {words[-1]}"


def named_lines(lines: Sequence[int], most: int = 5) -> str:
    """Such as "line 4", or "lines 4, 9 and 12 more"."""
    shown = ", ".join(map(str, lines[:most]))
    if len(lines) > most:
        return f"lines {shown} and {len(lines) - most:,} more"
    return f"lines {shown}" if len(lines) > 1 else f"line {shown}"
