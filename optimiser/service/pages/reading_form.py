"""How an export was read, as a form in which to correct it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from optimiser.records.selection import BLANK
from optimiser.reviews.how_read import ROLES
from optimiser.reviews.results import HowRead, OrderKind, PartWords
from optimiser.service.pages.fields import Field, as_text, label_of, values_of

NONE = "none"
SPARE_ROWS = 2
ROLE_LABELS = {
    "event": "Kind of work",
    "text": "Description",
    "downtime": "Hours out of service",
    "restored": "Back in service",
    "installed": "Date installed",
}
WORK = {"failed": "A failure", "preventive": "Planned work", "ignored": "Other work"}
STAGES = {"done": "Done", "not_done": "Not done"}
FROM_FILE = {"": "Found from the file"}
DATE_ORDERS = {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}
SEPARATORS = {name: name.capitalize() for name in ("comma", "semicolon", "tab", "bar")}
VOCABULARY = {
    "renew": ("Words for a renewal", "your own words for a job that leaves the part as good as new"),
    "upkeep": ("Words for other work", "and for one that does not, such as checking or greasing"),
}
FLAG_LABELS = {"--column": "Columns", "--parts": "Parts", "--register": "Register of the assets"}
SECTIONS = {"status": "Kinds of order", "words": "Parts"}
"""Where the form settles an option that a message gives an example of."""
EXAMPLE = re.compile(r",? (?:as )?with --(status|words) [^;]*")
FLAG = re.compile(r'(--[a-z-]+)(?: "([^"]*)"| (\S*[A-Z\d=]\S*?)(?=[,;]?(?: |$)))?')


@dataclass(frozen=True)
class KindRow:
    kind: OrderKind
    field: Field


@dataclass(frozen=True)
class PartRow:
    found: PartWords
    name: Field
    words: Field


def opening_fields() -> list[Field]:
    return [
        Field("as_of", "Date of the export", "to tell how long each part has lasted", required=True, is_date=True),
        Field("downtime", "Price of an hour out of service", "the lost production, if the orders have those hours"),
        Field("currency", "Currency", "such as EUR", is_text=True),
    ]


class ReadingForm:
    """`reading` is None if the review failed. Only what the user changes is added to the `arguments`."""

    def __init__(self, arguments: Mapping[str, Any], preview: Mapping[str, Any], reading: HowRead | None) -> None:
        self._arguments, self._reading = arguments, reading
        headings = list(reading.headings if reading else preview["headings"])
        listed = list(reading.register_headings if reading else preview["register_headings"])
        self.columns = [self._column(role, headings) for role in ROLES]
        self.groupings = [
            self._heading("group", "Alike assets", "the column that tells their kinds apart", [*headings, *listed]),
            self._heading("part", "Part code", "without one, the part is found in the description", headings),
        ]
        kinds = [*reading.kinds, *reading.statuses] if reading else self._kinds_in(preview)
        self.kinds = [self._kind(number, kind) for number, kind in enumerate(kinds)]
        given = [PartWords(name, tuple(words), 0, 0) for name, words in arguments.get("parts", {}).items()]
        parts = [*(reading.parts if reading else given), *(PartWords("", (), 0, 0) for _ in range(SPARE_ROWS))]
        self.parts = [self._part(number, part) for number, part in enumerate(parts)]
        self.vocabulary = [
            Field(f"vocabulary.{kind}", label, help, ", ".join(arguments.get("words", {}).get(kind, ())))
            for kind, (label, help) in VOCABULARY.items()
        ]
        self.settings = [
            *opening_fields(),
            Field("since", "Complete since", "the day from which no order is missing", is_date=True),
            Field("merge_within", "Follow-up days", "orders for a part within so many days are one failure"),
            Field("most", "Most replacements a month", "for next year's work list"),
        ]
        self.format = [
            Field("date_order", "Dates", choices={**FROM_FILE, **DATE_ORDERS}, is_text=True),
            Field("decimal", "Decimal mark", choices={**FROM_FILE, "point": "Point", "comma": "Comma"}, is_text=True),
            Field("separator", "Separator", choices={**FROM_FILE, **SEPARATORS}, is_text=True),
            Field("sheet", "Sheet", "of a workbook", is_text=True),
            Field("encoding", "Encoding", "such as cp1252", is_text=True),
        ]
        for field in [*self.settings, *self.format]:
            field.text, field.placeholder = (
                as_text(arguments.get(field.name)),
                as_text(getattr(reading, field.name, None)),
            )
        self._shown = {field.name: field.text for field in self.fields}

    @property
    def fields(self) -> list[Field]:
        parts = [field for row in self.parts for field in (row.name, row.words)]
        return [
            *self.columns,
            *self.groupings,
            *(row.field for row in self.kinds),
            *parts,
            *self.vocabulary,
            *self.settings,
            *self.format,
        ]

    def corrected(self, texts: Mapping[str, str]) -> dict[str, Any]:
        """The arguments of the review that the form now asks for."""
        for field in self.fields:
            field.text = texts.get(field.name, field.text)
        plain = [*self.settings, *self.format]
        arguments = {key: value for key, value in self._arguments.items() if key not in {each.name for each in plain}}
        arguments |= values_of(plain)
        arguments |= {field.name: field.text or None for field in self.groupings if self._is_changed(field)}
        columns = {field.name.removeprefix("column."): field.text for field in self.columns if self._is_changed(field)}
        meanings = {row.kind.word: row.field.text for row in self.kinds if self._is_changed(row.field)}
        confirmed = {row.kind.word: row.field.text for row in self.kinds if row.field.text in WORK}
        confirmed.pop(BLANK, None)  # a blank status would take that meaning too
        # The words of one column say nothing of another.
        earlier = {} if columns.keys() & {"event", "status"} else {**arguments.get("status", {}), **confirmed}
        arguments["columns"] = _filled({**arguments.get("columns", {}), **columns})
        arguments["status"] = _filled({**earlier, **meanings})
        words = {field.name.removeprefix("vocabulary."): _listed(field.text) for field in self.vocabulary}
        arguments["words"] = {kind: listed for kind, listed in words.items() if listed}
        if any(self._is_changed(field) for row in self.parts for field in (row.name, row.words)):
            arguments["parts"] = self._parts()
        return _filled(arguments)

    def in_words(self, message: str) -> str:
        """A message of the command's, with this form's fields in place of its options."""
        own = [*self.settings, *self.format, *self.groupings]
        labels = FLAG_LABELS | {f"--{field.name.replace('_', '-')}": field.label for field in own}

        def named(match: re.Match[str]) -> str:
            label, value = labels.get(match[1]), match[2] or match[3] or ""
            role, _, chosen = value.partition("=")
            if match[1] == "--column" and role in ROLES:
                label, value = ROLE_LABELS.get(role, label_of(role)), chosen
            if label is None:
                return f"{match[0]} on the command line"
            is_example = re.search(r"\b(NAME|WORD|PRICE|FILE)\b", value) or not value
            return f"\u201c{label}\u201d" if is_example else f"\u201c{label}: {value}\u201d"

        return FLAG.sub(named, EXAMPLE.sub(lambda match: f" under \u201c{SECTIONS[match[1]]}\u201d", message))

    def _is_changed(self, field: Field) -> bool:
        return field.text != self._shown[field.name].strip()

    def _parts(self) -> dict[str, list[str]]:
        """Two rows of one name are one part."""
        parts: dict[str, list[str]] = {}
        for row in self.parts:
            if row.name.text:
                parts.setdefault(row.name.text, []).extend(_listed(row.words.text))
        return parts

    def _choices(self, headings: list[str], chosen: str) -> dict[str, str]:
        named = {heading: heading for heading in [*headings, chosen] if heading}
        return {**({} if self._reading else FROM_FILE), **named, NONE: "(none)"}

    def _column(self, role: str, headings: list[str]) -> Field:
        given = self._arguments.get("columns", {}).get(role, "")
        chosen = self._reading.columns.get(role, NONE) if self._reading else given
        label = ROLE_LABELS.get(role, label_of(role))
        return Field(f"column.{role}", label, text=chosen, choices=self._choices(headings, chosen))

    def _heading(self, name: str, label: str, help: str, headings: list[str]) -> Field:
        chosen = (getattr(self._reading, name) or NONE) if self._reading else self._arguments.get(name, "")
        return Field(name, label, help, chosen, choices=self._choices(headings, chosen))

    def _kinds_in(self, preview: Mapping[str, Any]) -> list[OrderKind]:
        column, given = self._arguments.get("columns", {}).get("event"), self._arguments.get("status", {})
        counts = dict(zip(preview["headings"], preview["words"], strict=True)).get(column, {})
        words = {word or BLANK: count for word, count in counts.items()}
        return [OrderKind(column, word, given.get(word, ""), count, True) for word, count in words.items()]

    def _kind(self, number: int, kind: OrderKind) -> KindRow:
        choices = dict(STAGES if kind.meaning in STAGES else WORK)
        choices.setdefault(kind.meaning, label_of(kind.meaning) or "Found from the word")
        return KindRow(kind, Field(f"kind.{number}", f"Meaning of {kind.word}", text=kind.meaning, choices=choices))

    def _part(self, number: int, part: PartWords) -> PartRow:
        name = Field(f"part.{number}", f"Name of part {number + 1}", text=part.part)
        return PartRow(part, name, Field(f"words.{number}", f"Words for part {number + 1}", text=", ".join(part.words)))


def _listed(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def _filled(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value not in (None, "", {})}
