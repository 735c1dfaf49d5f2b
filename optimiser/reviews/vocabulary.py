"""The words of maintenance, with the user's own, and what a misspelt word stands for."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple, TypeAlias

from rapidfuzz import process
from rapidfuzz.distance import OSA

from optimiser.core.messages.errors import InputError

Phrase: TypeAlias = tuple[str, ...]
PART_CLASSES = ("machines", "components", "fittings", "consumables")
MAX_TEXT = 400
"""The letters of an order's text that are read."""
SHORTEST_MISSPELT, SHORTEST_MEANT, LONG_WORD = 4, 5, 9
_TOKEN = re.compile(r"[^\W\d_]+|[,;:()]|\s-+\s|\.\s")


class Term(NamedTuple):
    kind: str
    """A class of words or of parts in the vocabulary, or unknown."""
    part: str = ""
    is_wanted: bool = False


UNKNOWN, BREAK = Term("unknown"), Term("joining")


def vocabulary_text() -> str:
    return files(__package__).joinpath("vocabulary.toml").read_text(encoding="utf-8")


def tokens_of(text: str) -> Phrase:
    """Its words in lower case with no accents, and the marks that part its clauses. Numbers are dropped."""
    text = text[:MAX_TEXT].casefold().replace("&", " and ")
    if not text.isascii():
        text = "".join(mark for mark in unicodedata.normalize("NFKD", text) if not "\u0300" <= mark <= "\u036f")
    return tuple(_TOKEN.findall(text))


@cache
def _built_in() -> dict[Phrase, Term]:
    content: dict[str, Any] = tomllib.loads(vocabulary_text())
    terms = {tokens_of(word): Term(kind) for kind, words in content["words"].items() for word in words.split(",")}
    for kind in PART_CLASSES:
        for part, words in content[kind].items():
            terms |= {tokens_of(word): Term(kind, part) for word in (part, *words.split(","))}
    terms.pop((), None)
    return terms


class Vocabulary:
    """`wanted` gives the user's words for each part. Without it, every part that the vocabulary knows is wanted."""

    def __init__(self, wanted: Mapping[str, Sequence[str]] | None, more: Mapping[Any, Sequence[str]]) -> None:
        self.terms = {
            phrase: term._replace(is_wanted=wanted is None and term.kind in PART_CLASSES[:3])
            for phrase, term in _built_in().items()
        }
        self.terms |= {tokens_of(word): Term(kind) for kind, words in more.items() for word in words}
        self._want(wanted or {})
        self.terms.pop((), None)
        self.longest = {phrase[0]: len(phrase) for phrase in sorted(self.terms, key=len)}
        """For each word, the length of the longest phrase that it begins."""
        self._words = {word for phrase in self.terms for word in phrase}
        # In a tie the first is taken, so the wanted parts come first.
        ranked = sorted(self.terms.items(), key=lambda pair: (not pair[1].is_wanted, -len(pair[0])))
        self._joined: dict[str, Phrase] = {}
        self._by_initial: dict[str, list[str]] = {}
        for phrase, _ in ranked:
            joined = "".join(phrase)
            if len(joined) >= SHORTEST_MEANT and self._joined.setdefault(joined, phrase) == phrase:
                self._by_initial.setdefault(joined[0], []).append(joined)
        self._corrected: dict[str, Phrase] = {}

    def _want(self, wanted: Mapping[str, Sequence[str]]) -> None:
        own: dict[Phrase, Term] = {}
        for part, words in wanted.items():
            known = self._known_part(tokens_of(part))
            term = Term(known.kind if known else "components", part, True)
            for phrase in filter(None, map(tokens_of, words)):
                if own.setdefault(phrase, term).part != part:
                    raise InputError(
                        f"{' '.join(phrase)!r} is a word for both {own[phrase].part!r} and {part!r}; give it to one"
                    )
        synonyms: dict[str, Term] = {}
        for part in wanted:
            phrase = tokens_of(part)
            known = self._known_part(phrase)
            term = Term(known.kind if known else "components", part, True)
            own.setdefault(phrase, term)
            if known:
                synonyms.setdefault(known.part, term)
            elif phrase and phrase[-1].endswith("s"):
                own.setdefault((*phrase[:-1], phrase[-1][:-1]), term)
        self.terms |= {phrase: synonyms[term.part] for phrase, term in self.terms.items() if term.part in synonyms}
        self.terms |= own
        for phrase, term in list(self.terms.items()):
            # A water pump is a pump, unless water pumps are wanted apart.
            last = self.terms.get(tokens_of(term.part)[-1:], UNKNOWN) if term.part else UNKNOWN
            if last.is_wanted and not term.is_wanted and term.kind != "fittings":
                self.terms[phrase] = last
            elif term.part and not term.is_wanted and self.terms.get(phrase[-1:], UNKNOWN).is_wanted:
                self.terms[phrase] = self.terms[phrase[-1:]]

    def _known_part(self, phrase: Phrase) -> Term | None:
        singular = (*phrase[:-1], phrase[-1].removesuffix("s")) if phrase else ()
        terms = (_built_in().get(form, UNKNOWN) for form in (phrase, singular))
        return next((term for term in terms if term.part), None)

    def is_known(self, word: str) -> bool:
        return word in self._words

    def corrected(self, word: str) -> Phrase:
        """The known words that it is a plural, a misspelling or a compound of; or else itself."""
        if word not in self._corrected:
            self._corrected[word] = self._correct(word)
        return self._corrected[word]

    def split_phrase(self, first: str, second: str) -> Phrase | None:
        """The part that two words are together, with one slip: "ger box" for "gear box"."""
        near = self._nearest(first + second) if len(first + second) > SHORTEST_MEANT else None
        is_part = near is not None and self.terms[near].part != ""
        return near if is_part and near and (len(near) == 2 or near[0] == first + second) else None

    def _correct(self, word: str) -> Phrase:
        stems = (word, word.removesuffix("s"), word.removesuffix("es"))
        for stem in stems:
            if stem in self._words and (stem == word or len(stem) > 2):
                return (stem,)
        if len(word) < SHORTEST_MISSPELT:
            return (word,)
        return self._nearest(word) or self._nearest(stems[1]) or self._compound(word) or (word,)

    def _nearest(self, word: str) -> Phrase | None:
        most = 2 if len(word) >= LONG_WORD else 1
        choices = self._by_initial.get(word[0], [])
        for meant, slips, _ in process.extract(word, choices, scorer=OSA.distance, score_cutoff=most):
            # Another last letter makes another word (burned, burner), and so does any other letter in a short one.
            is_other_word = slips and len(word) == len(meant) and word[:-1] == meant[:-1]
            is_too_short = slips and len(word) <= SHORTEST_MEANT and not set(word) <= set(meant)
            if not (is_other_word or is_too_short):
                return self._joined[meant]
        return None

    def _compound(self, word: str) -> Phrase | None:
        """Two words written as one, as in Lagerwechsel or Pumpenlager."""
        for cut in range(4, len(word) - 3):
            tail = self.terms.get((word[cut:],), UNKNOWN)
            if tail.part or tail.kind in ("renew", "failed", "upkeep"):
                for head in word[:cut], word[: cut - 1]:
                    if self.terms.get((head,), UNKNOWN).part:
                        return head, word[cut:]
        return None
