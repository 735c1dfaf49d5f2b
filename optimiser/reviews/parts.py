"""Gives each order its part, from its code or else its text, and proposes the parts where the user lists none."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import OSA

from optimiser.core.arrays import Indices, Mask
from optimiser.core.messages.diagnostics import Option, column_option
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.progress import counting
from optimiser.records import headings
from optimiser.records.headings import HeadingRule, is_named, plain_words
from optimiser.records.selection import BLANK, named_column, values_of
from optimiser.records.table import Records
from optimiser.reviews.settings import ReviewOptions
from optimiser.reviews.texts import Meaning, TextReader, Work
from optimiser.reviews.vocabulary import Vocabulary

NO_PART = -1
MAX_PARTS = 2000
FEWEST_ORDERS = 3
"""An unknown word must stand in so many orders for failures and renewals to be proposed as a part."""
PART_CODES = HeadingRule(
    "part", r"(?:object |failed |spare )?(?:part|component)(?: code| name| type)?|bauteil|objektteil"
)
NO_CODE = {"", "other", "others", "misc", "miscellaneous", "general", "unknown", "none", "tbd", "sonstiges"}
TEXTS_AT_ONCE = 5000


@dataclass(frozen=True)
class Named:
    """What the orders' codes and texts say."""

    parts: list[str]
    words: Mapping[str, Sequence[str]]
    """The words for each part."""
    are_proposed: bool
    code_column: int | None
    part: Indices
    """By row, a place among the parts, or NO_PART."""
    is_by_code: Mask
    meanings: list[Meaning]
    text: Indices
    """By row, a place among the meanings."""

    def by_row(self, field: str) -> Indices:
        """A flag or the work of each row's meaning."""
        return np.array([getattr(meaning, field) for meaning in self.meanings], np.intp)[self.text]


def take_text_column(records: Records) -> None:
    """The best-named one, or else the one that reads most like sentences."""
    named = [column for column in records.named_for("text") if records.sample(column)]
    best = max((getattr(records.rule(column), "rank", 0) for column in named), default=0)
    candidates = [column for column in named if getattr(records.rule(column), "rank", 0) == best]
    if not candidates:
        texts = [column for column in records.unused() if records.kind(column) == "text"]
        candidates = [column for column in texts if np.mean([" " in cell for cell in records.sample(column)]) > 0.5]
    if len(candidates) > 1 or not named:
        # SAP calls the asset's name a description too.
        reader = TextReader(Vocabulary(None, {}))
        told = {
            at: np.mean([reader.read(cell).work != Work.UNSAID for cell in records.sample(at)]) for at in candidates
        }
        candidates = sorted(candidates, key=lambda column: (-told[column], -len(set(records.sample(column)))))
    records.take("text", candidates[:1])


def name_parts(records: Records, options: ReviewOptions, is_job: Mask) -> Named:
    """`is_job` marks the rows from which to propose parts."""
    texts, text = [""], np.zeros(len(records), np.intp)
    if "text" in records.roles:
        texts, text = records.distinct(records.roles["text"])
    column = _code_column(records, options)
    codes, code = [BLANK], np.zeros(len(records), np.intp)
    if column is not None:
        codes, code = values_of(records, column)
    elif "text" not in records.roles:
        raise InputError(
            f"no column names the part, among {records.listed(range(records.width), 'and')}; give its codes with "
            f"{Option('part', 'COLUMN')}, or the orders' text with {column_option('text')}"
        )
    wanted = options.wanted
    if wanted is None:
        used = [codes[place] for place in np.unique(code[is_job]).tolist()]
        wanted = {name: [] for name in used if name != BLANK and plain_words(name) not in NO_CODE}
        check_part_count(len(wanted))
        if options.part is None or column is None:
            uncoded = is_job & ~np.array([name in wanted for name in codes])[code]
            wanted |= _proposed(texts, np.bincount(text[uncoded], minlength=len(texts)), wanted, options)
    vocabulary = Vocabulary(wanted, options.words)
    reader, places = TextReader(vocabulary), {name: place for place, name in enumerate(wanted)}
    meanings = _read_all(reader, texts)
    exact = {word.casefold(): name for name, words in wanted.items() for word in words}
    exact |= {name.casefold(): name for name in wanted}
    coded = [(exact.get(name.casefold()), reader.read(name)) for name in codes]
    by_code = np.array([places.get(name or meaning.part, NO_PART) for name, meaning in coded])[code]
    is_other_part = np.array([bool(meaning.part_words) for _, meaning in coded])[code]
    is_by_code = (by_code != NO_PART) | is_other_part
    by_text = np.array([places.get(meaning.part, NO_PART) for meaning in meanings])[text]
    part = np.where(is_by_code, by_code, by_text)
    return Named(list(wanted), wanted, options.wanted is None, column, part, is_by_code, meanings, text)


def check_part_count(parts: int) -> None:
    if parts > MAX_PARTS:
        raise InputError(f"there are {parts:,} parts, and the limit is {MAX_PARTS:,}; list those that matter")


def _read_all(reader: TextReader, texts: Sequence[str]) -> list[Meaning]:
    meanings: list[Meaning] = []
    with counting("texts", len(texts)) as advance:
        for start in range(0, len(texts), TEXTS_AT_ONCE):
            meanings += map(reader.read, texts[start : start + TEXTS_AT_ONCE])
            advance(len(meanings))
    return meanings


def _code_column(records: Records, options: ReviewOptions) -> int | None:
    """The one that is named; or one with a fitting heading, if it holds parts and not faults such as LEAK."""
    if options.part is not None:
        return None if options.part.lower() == "none" else named_column(records, options.part)
    reader = TextReader(Vocabulary(options.wanted, options.words))
    for column in records.unused():
        is_part = is_named(records.names[column], PART_CODES)
        cells = records.sample(column)
        if cells and (is_part or is_named(records.names[column], headings.FAILURE_CODES)):
            known = np.mean([bool(reader.read(cell).part_words) for cell in cells])
            if known > 0.5 or "text" not in records.roles:
                records.read.add(column)
                return column
    return None


def _proposed(
    texts: Sequence[str], orders: Indices, coded: Mapping[str, Sequence[str]], options: ReviewOptions
) -> dict[str, list[str]]:
    """The known parts that the texts name, and then the unknown words that stand where a part would."""
    places = np.flatnonzero(orders)
    reader = TextReader(Vocabulary(None, options.words))
    meanings = _read_all(reader, [texts[place] for place in places.tolist()])
    known, unnamed = Counter[str](), Counter[tuple[str, ...]]()
    for meaning, count in zip(meanings, orders[places].tolist(), strict=True):
        if meaning.part and meaning.work not in (Work.UPKEEP, Work.SUPPORT):
            known[meaning.part] += count
        elif meaning.work in (Work.RENEWED, Work.FAILED) and not meaning.part_words:
            unnamed[meaning.unknown] += count
    taken = {reader.read(name).part for name in coded} | {plain_words(name) for name in coded}
    names = [name for name, _ in known.most_common()] + _commonest_words(unnamed)
    return {name: [] for name in [name for name in names if name not in taken][: MAX_PARTS - len(coded)]}


def _commonest_words(texts: Counter[tuple[str, ...]]) -> list[str]:
    """Each text counts for its commonest word alone, and a rarer spelling of a word goes with it."""
    counts = Counter[str]()
    for words, count in texts.items():
        counts.update(dict.fromkeys(words, count))
    votes = Counter[str]()
    for words, count in texts.items():
        if words:
            votes[max(reversed(words), key=counts.__getitem__)] += count
    chosen: list[str] = []
    for word, count in votes.most_common(MAX_PARTS):
        if count >= FEWEST_ORDERS and not process.extractOne(word, chosen, scorer=OSA.distance, score_cutoff=1):
            chosen.append(word)
    return chosen
