"""What a user can say about a review: its options, which are also the keys of a review file's [review]."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import Field, StrictBool, StrictStr

from optimiser.core.messages.errors import InputError, naming
from optimiser.core.tables import plain, read_table
from optimiser.core.units import Label
from optimiser.problems.studyfile import has_table, parse_file
from optimiser.records.options import Cell, LifetimeOptions, Meaning, Options
from optimiser.reviews.results import Review
from optimiser.sheets import TableSource, table_source, table_sources

TABLE = "review"
WordClass = Literal["renew", "failed", "symptom", "upkeep", "support", "planned", "ordinary"]
SAVED_HEADER = """\
# Every choice that the review made. Correct any of them, and run: optimiser review THIS_FILE
# For a newer export, change orders and as_of. Paths are relative to this file.
"""
SAVED_FOOTER = """
# The texts named the parts in the words below. To stop a word from naming a part, list it as ordinary:
# [review.words]
# ordinary = ["WORD"]
"""


class ReviewOptions(Options):
    group: StrictStr | None = None
    """the column, in the orders or the register, that says which assets are alike"""
    part: StrictStr | None = None
    """the column of codes that name the part, or none"""
    parts: Any = None
    """the names of the parts wanted, or the words for each"""
    words: dict[WordClass, list[StrictStr]] = Field(default_factory=dict)
    """more words for the vocabulary"""
    downtime: Annotated[float, Field(ge=0, le=1e15, strict=True)] | None = None
    """the price of an hour out of service"""
    planned_share: Annotated[float, Field(gt=0, le=10, strict=True)] | None = None
    """for an item with no planned job: the price of one, over that of a failure"""
    planned_hours: Annotated[float, Field(ge=0, le=1e6, strict=True)] | None = None
    """and its hours out of service"""
    currency: Label | None = None
    as_of: object = None
    since: object = None
    status: dict[str, Meaning] = Field(default_factory=dict)
    where: dict[str, Cell | list[Cell]] = Field(default_factory=dict)
    contains: dict[str, StrictStr | list[StrictStr]] = Field(default_factory=dict)
    register_sheet: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None
    merge_within: Annotated[float, Field(ge=0, strict=True)] | None = None
    skip_bad: StrictBool = True

    @property
    def reading(self) -> LifetimeOptions:
        shared = {key: value for key, value in self if key in LifetimeOptions.model_fields}
        named = [name for name in (self.group, self.part) if name and name.lower() != "none"]
        return LifetimeOptions(**shared, layout="history", by=named)

    @property
    def wanted(self) -> dict[str, list[str]] | None:
        """The user's own words for each part that is wanted."""
        parts = [self.parts] if isinstance(self.parts, str) else self.parts
        if not parts:
            return None
        if isinstance(parts, list) and all(isinstance(name, str) for name in parts):
            parts = {name: [] for name in parts}
        if isinstance(parts, dict):
            parts = {name: [words] if isinstance(words, str) else words for name, words in parts.items()}
            if all(
                isinstance(words, list) and all(isinstance(word, str) for word in words) for words in parts.values()
            ):
                return parts
        raise InputError(
            'parts should list names, as in ["seal", "bearing"], or give words, as in { seal = ["gland"] }'
        )


@dataclass(frozen=True)
class ReviewSettings:
    orders: list[TableSource]
    register: TableSource | None
    options: ReviewOptions
    name: str
    file: Path | None = None
    """The review file, if there is one."""

    @property
    def paths(self) -> list[Path]:
        return [each for each in (*self.orders, self.register, self.file) if isinstance(each, Path)]


def settings_of(source: Any, given: Mapping[str, Any]) -> ReviewSettings:
    """`source` is the orders, or a review file. What is `given`, and is not None, comes before the file."""
    given = {key: value for key, value in given.items() if value is not None}
    if isinstance(source, list | tuple) and len(source) == 1:
        (source,) = source
    file = Path(source) if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml" else None
    with naming(str(file or "")):
        content: Mapping[str, Any] = {TABLE: {"orders": source}}
        if file or (isinstance(source, Mapping) and has_table(source, TABLE)):
            content = _checked(parse_file(file) if file else source)
        values, folder = dict(content[TABLE]), file.parent if file else Path()
        orders = table_sources(values.pop("orders"), "orders", folder)
        register = values.pop("register", None)
        if "register" in given:
            register, folder = given.pop("register"), Path()
        for key, value in given.items():
            adds = key != "parts" and isinstance(value, Mapping) and isinstance(values.get(key), Mapping)
            values[key] = {**values[key], **value} if adds else value
        dates = {key: values.pop(key) for key in ("as_of", "since") if key in values}
        options = read_table(ReviewOptions, TABLE, {**plain(values), **dates})
        first = file or orders[0]
        name = content.get("name", first.stem if isinstance(first, Path) else TABLE)
        listing = None if register is None else table_source(register, "register", folder)
    return ReviewSettings(orders, listing, options, name, file)


def _checked(content: Mapping[str, Any]) -> Mapping[str, Any]:
    if not isinstance(content.get(TABLE), Mapping) or "orders" not in content[TABLE]:
        raise InputError('a review file needs a table [review] with the export, as in orders = "orders.csv"')
    for key in content.keys() - {TABLE, "name"}:
        raise InputError(f"{key} is not read by a review; put its options under [review]")
    if not isinstance(content.get("name", ""), str):
        raise InputError("name should be text, in quotes")
    return content


def review_file_text(settings: ReviewSettings, review: Review, folder: Path) -> str:
    """For a file in that folder."""

    def relative(source: TableSource) -> str:
        assert isinstance(source, Path)
        try:
            return Path(os.path.relpath(source.resolve(), folder.resolve())).as_posix()
        except ValueError:  # on another drive
            return source.resolve().as_posix()

    orders = list(map(relative, settings.orders))
    table: dict[str, Any] = {"orders": orders if len(orders) > 1 else orders[0]}
    if settings.register is not None:
        table["register"] = relative(settings.register)
    table |= {
        key: date.fromisoformat(value) if key in ("as_of", "since") else value for key, value in review.choices.items()
    }
    spellings = (
        f"# {each.part!r}: {', '.join(map(repr, each.words))}\n" for each in review.reading.parts if each.words
    )
    return SAVED_HEADER + tomli_w.dumps({TABLE: table}) + SAVED_FOOTER + "".join(spellings)
