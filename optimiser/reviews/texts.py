"""Reads an order's short text: which part it names, and what was done to it."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import takewhile
from typing import NamedTuple

from optimiser.reviews.vocabulary import BREAK, UNKNOWN, Phrase, Term, Vocabulary, tokens_of

SHORTEST_PROPOSED = 4
AND = ("and", ",", "und", "et")
ORDINARY = Term("ordinary")


class Work(IntEnum):
    UNSAID, SYMPTOM, FAILED, RENEWED, UPKEEP, SUPPORT = range(6)


class Found(NamedTuple):
    term: Term
    words: str


class Meaning(NamedTuple):
    part: str
    """The wanted part that the job was on, if any."""
    part_words: str
    """The words for the thing that it was on, wanted or not."""
    work: Work
    work_words: str
    is_planned: bool
    is_minor: bool
    """It was on a fitting, such as a guard."""
    names_several: bool
    is_left: bool
    is_right: bool
    unknown: tuple[str, ...]
    """The words that the vocabulary lacks."""


class TextReader:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self._meanings: dict[Phrase, Meaning] = {}

    def read(self, text: str) -> Meaning:
        tokens = tokens_of(text)
        if tokens not in self._meanings:
            self._meanings[tokens] = _meaning(self._with_verb(list(self._terms(tokens))))
        return self._meanings[tokens]

    def _with_verb(self, found: list[Found]) -> list[Found]:
        """A check valve is a part, but "check valve" and "check valve for leaks" are inspections."""
        kinds = [each.term.kind for each in found]
        is_said = {"renew", "new", "failed"}.intersection(kinds) or ("symptom" in kinds and "joining" not in kinds)
        for each in () if is_said else takewhile(lambda each: each.term.kind != "symptom", found):
            verb = each.words.partition(" ")[0]
            if each.term.part and self.vocabulary.terms.get((verb,), UNKNOWN).kind == "upkeep":
                return [Found(Term("upkeep"), verb), *found]
        return found

    def _terms(self, tokens: Phrase) -> Iterator[Found]:
        """The longest phrase at each place, with the words as they were written."""
        vocabulary = self.vocabulary
        words, written = self._spelt(tokens)
        place = 0
        while place < len(words):
            length = min(vocabulary.longest.get(words[place], 1), len(words) - place)
            while length > 1 and tuple(words[place : place + length]) not in vocabulary.terms:
                length -= 1
            otherwise = UNKNOWN if words[place].isalpha() else BREAK
            term = vocabulary.terms.get(tuple(words[place : place + length]), otherwise)
            yield Found(
                term, written[place] if length == 1 else " ".join(dict.fromkeys(written[place : place + length]))
            )
            place += length

    def _spelt(self, tokens: Phrase) -> tuple[list[str], list[str]]:
        """The words as the vocabulary spells them, and what was written for each."""
        vocabulary = self.vocabulary
        corrected = [vocabulary.corrected(token) for token in tokens]
        originals = list(tokens)
        for place in range(len(tokens) - 1):
            first, second = corrected[place], corrected[place + 1]
            if first and vocabulary.is_known(first[0]) != vocabulary.is_known(second[0]):
                phrase = vocabulary.split_phrase(tokens[place], tokens[place + 1])
                if phrase:
                    corrected[place], corrected[place + 1] = phrase, ()
                    originals[place] = f"{tokens[place]} {tokens[place + 1]}"
        words = [word for phrase in corrected for word in phrase]
        return words, [original for original, phrase in zip(originals, corrected, strict=True) for _ in phrase]


def _meaning(found: Sequence[Found]) -> Meaning:
    first: dict[str, int] = {}
    for place, each in enumerate(found):
        first.setdefault(each.term.kind, place)
    if "renew" in first and found[first["renew"] - 1].words in AND:
        first.pop("support", None)  # "isolate and replace"
    work, deciding = _work(first)
    if work != Work.RENEWED:  # "gearbox oil leak" is of the gearbox
        found = [
            each if each.term.kind != "consumables" or each.term.is_wanted else Found(ORDINARY, "") for each in found
        ]
    # What was replaced follows its verb, unless that comes last: "bearing on motor replaced".
    after_verb = (deciding or 0) if work == Work.RENEWED else 0
    has_object = any(each.term.part for each in found[after_verb:])
    heads = _heads(found, after_verb if has_object else 0)
    head = _subject(heads, is_object=work == Work.RENEWED and has_object)
    work_words = "" if deciding is None else found[deciding].words
    if head.term.kind == "consumables" and not head.term.is_wanted and work == Work.RENEWED:
        work, work_words = Work.UPKEEP, f"{work_words} {head.words}"
    if work == Work.UPKEEP and not head.term.is_wanted:
        head = next((each for each in found if each.term.is_wanted), head)
    return Meaning(
        part=head.term.part if head.term.is_wanted else "",
        part_words=head.words,
        work=work,
        work_words=work_words,
        is_planned="planned" in first and "failed" not in first,
        is_left="left" in first,
        is_right="right" in first,
        is_minor=head.term.kind == "fittings",
        names_several=len({each.term.part for each in heads if each.term.is_wanted and each.term.kind == "components"})
        > 1,
        unknown=tuple(each.words for each in found if each.term is UNKNOWN and len(each.words) >= SHORTEST_PROPOSED),
    )


def _work(first: dict[str, int]) -> tuple[Work, int | None]:
    """From the place of the first word of each kind: the work, and the place of the word that shows it."""
    absent = 10**6
    renew, failed, upkeep, support = (first.get(kind, absent) for kind in ("renew", "failed", "upkeep", "support"))
    if "doubt" in first:
        return Work.UPKEEP, first["doubt"]
    if support < min(renew, failed, upkeep):
        return Work.SUPPORT, support
    if renew < absent:
        return Work.RENEWED, renew
    # In "inspect new bearing" the word only describes the part.
    if first.get("new", absent) < upkeep:
        return Work.RENEWED, first["new"]
    if failed < upkeep:
        return Work.FAILED, failed
    if upkeep < absent:
        return Work.UPKEEP, upkeep
    return (Work.SYMPTOM, first["symptom"]) if "symptom" in first else (Work.UNSAID, None)


def _heads(found: Sequence[Found], start: int) -> list[Found]:
    """The thing that each run of nouns names, beginning with the clause that holds the place `start`."""
    runs: list[list[Found]] = [[]]
    first_run = 0
    for place, each in enumerate(found):
        if each.term.part:
            runs[-1].append(each)
        elif each.term.kind == "joining":
            runs.append([])
        if place == start:
            first_run = len(runs) - 1
    return [_head(run) for run in (*runs[first_run:], *reversed(runs[:first_run])) if run]


def _head(run: Sequence[Found]) -> Found:
    """The last noun is the thing itself, unless it is the machine that holds it."""
    if run[-1].term.kind in ("fittings", "consumables"):
        return run[-1]
    components = [each for each in run if each.term.kind == "components"]
    candidates = components or [each for each in run if each.term.kind == "machines"]
    wanted = [each for each in candidates if each.term.is_wanted]
    return (wanted or candidates)[-1]


def _subject(heads: Sequence[Found], is_object: bool) -> Found:
    """The first thing named, but not the machine in "pump 3: seal failed", unless it `is_object` of the verb."""
    things = list(heads)
    if things and things[0].term.kind == "machines" and not (things[0].term.is_wanted and is_object):
        inner = [each for each in things[1:] if each.term.is_wanted and each.term.kind == "components"]
        things = inner or [each for each in things if each.term.is_wanted] or things
    elif things and things[0].term.kind == "components":
        things = [each for each in things if each.term.is_wanted and each.term.kind == "components"] or things
    return things[0] if things else Found(UNKNOWN, "")
