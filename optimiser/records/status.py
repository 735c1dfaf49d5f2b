"""The words and flags that say whether a unit failed."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np

from optimiser.core.arrays import Indices
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.text import listed
from optimiser.records.headings import plain_words
from optimiser.records.table import Records
from optimiser.sheets.cells import error_complaint, quoted

UNKNOWN, FAILED, CENSORED, LEFT, INTERVAL = range(5)
MEANINGS = {"failed": FAILED, "censored": CENSORED, "left": LEFT, "interval": INTERVAL}
MEANINGS |= {"preventive": CENSORED, "end": CENSORED, "start": UNKNOWN, "ignored": UNKNOWN}
_WORDS = {
    FAILED: r"f|fail|failed|failures?|event|exact|uncensored|not censored|observed|broken?|breakdown|dead|died|faulty?"
    r"|cm|(?:corrective|unplanned|unscheduled)(?: removal| replacement| maintenance)?"
    r"|panne|en panne|defaillance|defaillant|correctif|ausfall|ausgefallen|defekt|fallo|falla",
    CENSORED: r"s|c|rc|cens|censor|censored|susp|suspend|suspended|suspension|right|r(?:ight)? ?censored"
    r"|not failed|unfailed|no failure|(?:still )?(?:running|working|operating|in service|in use|alive)|operational"
    r"|survived|survivor|ok"
    r"|active|pm|(?:preventive|preventative|planned|scheduled)(?: removal| replacement| maintenance)?"
    r"|(?:removed|replaced) preventively|preventively (?:removed|replaced)"
    r"|censure|suspendu|en service|preventif|zensiert|in betrieb|censurado",
    LEFT: r"left|l(?:eft)? ?censored|lc",
    INTERVAL: r"interval|i(?:nterval)? ?censored|ic",
}
_FLAGS = {
    True: r"\+?1(?:[.,]0*)?(?:e\+?0+)?|true|yes|y|t|oui|ja|vrai|wahr|si",
    False: r"0(?:[.,]0*)?(?:e\+?0+)?|false|no|n|non|nein|faux|falsch",
}


SURPYVAL_CODES = {"-1": LEFT, "-1.0": LEFT, "2": INTERVAL, "2.0": INTERVAL}


def is_surpyval(records: Records) -> bool:
    """Whether the file is headed x, c and n, so that c = 1 means censored."""
    names = {name.lower() for name in records.names}
    return names >= {"c", "n"} and ("x" in names or names >= {"xl", "xr"})


def flag_of(cell: str) -> bool | None:
    text = unicodedata.normalize("NFKC", cell).casefold().removesuffix(".")
    return next((flag for flag, pattern in _FLAGS.items() if re.fullmatch(pattern, text)), None)


def word_of(cell: str) -> int:
    words = plain_words(cell)
    return next((meaning for meaning, pattern in _WORDS.items() if re.fullmatch(pattern, words)), UNKNOWN)


def is_a_side(cell: str) -> bool:
    """Left and Right are a status only under a heading that suggests one."""
    return plain_words(cell) in ("left", "right")


def _legend(heading: str) -> dict[str, int]:
    """The codes that a heading such as "Status (0 = failed)" explains. One of 0 and 1 explains the other."""
    pairs = re.findall(r"(\w+)\s*[=:]\s*([^\W\d][^\d=:,;/)\]]*)", heading[:200])
    legend = {code.casefold(): meaning for code, words in pairs if len(code) == 1 and (meaning := word_of(words))}
    for code, other in ("01", "10"):
        if legend.get(code) in (FAILED, CENSORED) and len(legend) == 1:
            legend[other] = FAILED + CENSORED - legend[code]
    return legend | {f"{code}.0": meaning for code, meaning in legend.items()}


def read_status(records: Records, role: str, own: Mapping[str, str] | None = None) -> Indices:
    """Each row's meaning. A flag that is set means censored under the role `censored`, and otherwise failed.

    `own` holds the user's meanings for words. Without it, no option for them is offered.
    """
    cells, index = records.distinct(records.roles[role])
    name = records.names[records.roles[role]]
    legend = _legend(name)
    given = (
        (SURPYVAL_CODES if role == "censored" and is_surpyval(records) else {})
        | legend
        | {word: MEANINGS.get(meaning, UNKNOWN) for word, meaning in (own or {}).items()}
    )
    if legend:
        records.note("statuses as their heading explains them")
    true_or_false = any(cell.casefold() == "t" for cell in cells)

    def meaning(cell: str) -> int:
        if cell.casefold() in given:
            return given[cell.casefold()]
        flag = False if true_or_false and cell.casefold() == "f" else flag_of(cell)
        if flag is not None:
            return CENSORED if flag == (role == "censored") else FAILED
        return word_of(cell)

    # A column of many different cells is no status, and its first rows are enough to show that.
    meanings = np.zeros(len(cells), np.intp)
    meanings[:1000] = [meaning(cell) for cell in cells[:1000]]
    unknown = (meanings[index] == UNKNOWN) & records.account.pending
    words = [cells[place] for place in np.unique(index[unknown])]
    fault = f"the status {quoted(words[0])} is unknown" if words else ""
    if len(words) > 1:
        fault = f"the statuses {listed(map(quoted, words), 40)} are unknown"
    cure = "write 1 or 0"
    if own is not None and words:
        example = Option("status", {words[0] or "(blank)": "failed"})
        cure = f"write failed or censored, or explain each word, as with {example} or WORD=censored"
    records.refuse(unknown, lambda row: f"under {name!r}, {error_complaint(cells[index[row]]) or f'{fault}; {cure}'}")
    flags = [cell for cell in cells if flag_of(cell) and cell.casefold() not in given]
    if flags:
        records.note(f"{flags[0]} means {'failed' if role == 'event' else role}")
    return meanings[index]
