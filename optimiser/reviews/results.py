"""What `review` returns. Ages are in years, and money is in the export's own currency."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from optimiser.core.display import Row, Tabular, row_of
from optimiser.core.messages.diagnostics import Diagnostic

Verdict: TypeAlias = Literal["replace", "run-to-failure", "keep"]
Trend: TypeAlias = Literal["worsening", "improving", "steady"]


@dataclass(frozen=True)
class ItemOrder:
    """One of the orders that name an item's part."""

    line: int
    asset: str
    date: str
    text: str
    fate: str
    """failed, preventive, merged or other_work."""
    words: str
    """What in its code and text decided its part and its fate."""
    cost: float | None
    hours: float | None
    life: float | None
    """The age of the part that it replaced, if that is known."""


@dataclass(frozen=True)
class CostCurve:
    """An item's yearly cost against the age of replacement: its mean, and the range that holds it with 80% chance."""

    ages: tuple[float, ...]
    costs: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class ItemEvidence:
    """What an item's verdict rests on."""

    shape: float
    shape_range: tuple[float, float]
    mean_life: float
    mean_life_range: tuple[float, float]
    """Each figure is a median, and each range holds the truth with a chance of 90%."""
    wear_out_chance: float
    """That the shape is above 1."""
    failure_cost: float | None
    planned_cost: float | None
    """Each for one job, with its hours out of service."""
    best_age: float | None = None
    """The age of least expected cost, whether or not a change to it is sure enough to advise."""
    saving_range: tuple[float, float] | None = None
    """Of the yearly saving at the advised age, or under keep at that one, with a chance of 80%."""
    curve: CostCurve | None = None


@dataclass(frozen=True)
class EarlierVerdict:
    """What an older review said of the same item."""

    verdict: Verdict
    age: float
    failures: int
    annual_saving: float


@dataclass(frozen=True, kw_only=True)
class ReviewItem:
    """One part in one group of assets. Its yearly figures are for all those assets together."""

    group: str
    part: str
    assets: int
    """In service."""
    failures: int
    planned: int
    verdict: Verdict
    age: float
    """At which to replace the part, or inf for never. Under keep it is today's."""
    current_age: float
    annual_cost: float | None = None
    current_annual_cost: float | None = None
    annual_saving: float = 0.0
    confidence: float | None = None
    """The chance that the change pays. Under keep, that the best change found would not."""
    decided: bool = True
    """False if the records allow no verdict, so that it is kept for that `reason`."""
    reason: str
    suggestion: Literal["on-condition", "more-records"] | None = None
    notes: tuple[str, ...] = ()
    """What was assumed."""
    spend: float = 0.0
    """On all the orders that name the part, over the whole period, with their hours out of service."""
    study: str | None = None
    """The name under which it is stored."""
    earlier: EarlierVerdict | None = None
    evidence: ItemEvidence | None = None
    order_count: int = 0
    orders: tuple[ItemOrder, ...] = ()
    """Those that renewed it, latest first, and then the others. Of a large export only some: the account has all."""


@dataclass(frozen=True)
class ReviewedAsset:
    """One asset over the whole period."""

    asset: str
    group: str
    failures: int
    cost: float
    """Of all its orders, with their hours out of service."""
    downtime: float
    trend: Trend | None
    """Of its rate of failure. None if it has too few failures to tell."""
    in_service: bool = True


@dataclass(frozen=True)
class OrderKind:
    """One of the export's words for a kind of work or for a status, and how it was read."""

    column: str
    word: str
    meaning: str
    """A meaning that `status` takes."""
    count: int
    is_known: bool
    """False if the meaning is only the default for an unknown word."""


@dataclass(frozen=True)
class PartWords:
    """A part, and the words that stand for it."""

    part: str
    words: tuple[str, ...]
    count: int
    """Of the orders that name it."""
    spend: float


@dataclass(frozen=True, kw_only=True)
class HowRead:
    """How the export was read. Each field that bears an argument's name can be corrected through that argument."""

    files: tuple[str, ...]
    headings: tuple[str, ...]
    register_headings: tuple[str, ...]
    columns: Mapping[str, str]
    """The heading for each role."""
    roles: tuple[str, ...]
    """All that a column can have."""
    kinds: tuple[OrderKind, ...]
    statuses: tuple[OrderKind, ...]
    group: str | None
    part: str | None
    parts: tuple[PartWords, ...]
    """Dearest first."""
    are_parts_proposed: bool
    unassigned_words: Mapping[str, int]
    """The commonest unknown words in the orders that name no part, with their counts."""
    since: str | None
    as_of: str
    first_date: str
    merge_within: float
    downtime: float | None
    summary: str


@dataclass(frozen=True, kw_only=True)
class Review(Tabular):
    """A plant's `items`, greatest saving first, and its `assets`, dearest first."""

    name: str
    items: tuple[ReviewItem, ...]
    assets: tuple[ReviewedAsset, ...]
    orders: Mapping[str, int]
    """The rows `read`, and those of each fate, which add up to them."""
    annual_saving: float
    spend: float
    """On all the orders that were done, with their hours out of service."""
    unassigned_spend: float
    """The part of that on orders that name no part."""
    years: float
    """That the orders span."""
    currency: str | None
    prior: Mapping[str, tuple[float, float]]
    """The 90% ranges of the shape and the mean life that were learnt from all the items together."""
    reading: HowRead
    choices: Mapping[str, Any]
    """Every choice that was made, as arguments of `review`, but for the files."""
    against: str | None = None
    diagnostics: tuple[Diagnostic, ...] = field(default=(), compare=False)
    """Each warning and note that was given while it was made."""

    _items, _brief = "items", ("name", "items", "assets", "annual_saving")
    _shown = ("group", "part", "assets", "failures", "verdict", "age", "current_age", "annual_saving", "confidence")

    def _rows(self) -> Iterable[Row]:
        for item in self.items:
            row = {key: value for key, value in row_of(item).items() if key not in ("evidence", "orders", "earlier")}
            if item.evidence:
                row |= {key: value for key, value in row_of(item.evidence).items() if key != "curve"}
            if item.earlier:
                row["earlier"] = row_of(item.earlier)
            yield row
