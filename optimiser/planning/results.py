"""What `plan` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from optimiser.core.contract.space import Value
from optimiser.core.display import Tabular
from optimiser.core.messages.diagnostics import Diagnostic


@dataclass(frozen=True, kw_only=True)
class PlannedAsset:
    """One asset's next action; or its `error`, and nothing else. Times count from now."""

    asset: str
    site: str | None = None
    policy: str | None = None
    params: Mapping[str, Value] = field(default_factory=dict)
    action: Literal["replace", "inspect", "test", "repair", "none"] | None = None
    due: float | None = None
    """The best time."""
    due_date: str | None = None
    scheduled: float | None = None
    """The time in the schedule."""
    scheduled_date: str | None = None
    period: int | None = None
    """Of the scheduled time, from 1. None for later."""
    penalty: float | None = None
    """What it costs to act at the scheduled time, and not when due."""
    waiting_cost: float | None = None
    """What it would cost to replace the unit one period after it is due."""
    risk: float | None = None
    """The chance that it fails in the first period if left alone."""
    remaining_life: float | None = None
    """The mean time until it fails if left alone."""
    remaining_range: tuple[float, float] | None = None
    """It holds that time with a chance of 90%."""
    wear_rate: float | None = None
    """In a plan from readings: its own speed of wear, as the model judges it from them."""
    measured_rate: float | None = None
    """The speed from its first reading to its last."""
    error: str | None = None

    _error_alone = True


@dataclass(frozen=True, kw_only=True)
class PlanPeriod:
    """What to expect of the whole fleet in one period."""

    period: int
    start_date: str | None
    scheduled: int
    """How many of the present units are to be replaced."""
    planned: float
    """The planned replacements, of present units and of their successors, that no failure forestalls."""
    failures: float
    cost: float
    """Undiscounted, and net of shared set-ups."""
    failures_range: tuple[float, float]
    cost_range: tuple[float, float]
    """Each holds the outcome with a chance of about 90%, if the model is right."""
    stderr: float
    """The standard error of `cost`: 0 where the forecast is exact."""
    planned_stderr: float
    failures_stderr: float


@dataclass(frozen=True)
class _Forecast(Tabular):
    periods: tuple[PlanPeriod, ...]

    _items, _brief = "periods", ("periods",)


@dataclass(frozen=True)
class LimitPrice:
    limit: str
    """most, budget, or both together."""
    cost: float
    """By how much the penalty would fall without it."""
    put_off: tuple[str, ...]
    """The assets that would then be replaced in an earlier period."""


@dataclass(frozen=True, kw_only=True)
class Trend:
    """One place's readings, and the band that should hold its true value with a chance of 90%. Now is time 0."""

    asset: str
    times: tuple[float, ...]
    readings: tuple[float, ...]
    limit: float
    ahead: tuple[float, ...]
    low: tuple[float, ...]
    middle: tuple[float, ...]
    high: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Plan(Tabular):
    """The next action for each of the `assets`, and a forecast for each of the `periods`."""

    name: str
    assets: tuple[PlannedAsset, ...]
    """In the table's order."""
    periods: tuple[PlanPeriod, ...]
    period_length: float
    penalty: float
    """The sum of the assets' penalties, less the set-ups that are shared."""
    setups_saved: float
    gap: float
    """The best possible schedule has a penalty at most this much lower."""
    scheduled_spend: float
    """The price of all the replacements in the schedule."""
    limits: tuple[LimitPrice, ...]
    backlog: tuple[str, ...]
    """The assets that are due for replacement at once."""
    units: Mapping[str, Any] | None
    as_of: str | None
    cautions: tuple[str, ...]
    long_run_cost: float | None = None
    """Of all the planned assets together, for each period, once today's ages no longer matter."""
    do_nothing_cost: float | None = None
    """The same if each unit were left until it fails."""
    current_cost: float | None = None
    """The same under `[current]`."""
    assumptions: tuple[str, ...] = ()
    """The study's model and prices, in words."""
    out_of_service: tuple[str, ...] = ()
    """The assets that have failed or been retired, and so are not planned."""
    trends: tuple[Trend, ...] = ()
    """In a plan from readings: those of the places that were asked for, or else of the most urgent."""
    diagnostics: tuple[Diagnostic, ...] = field(default=(), compare=False)
    """Each warning and note that was given while it was made."""

    _items, _brief = "assets", ("name", "assets", "periods", "penalty", "backlog")

    @property
    def forecast(self) -> Tabular:
        """The `periods` as a table, with its own `to_frame()`."""
        return _Forecast(self.periods)

    def by_urgency(self) -> list[PlannedAsset]:
        """The assets that have a plan: the soonest due first, and of those the dearest to put off."""
        planned = (each for each in self.assets if not each.error)
        return sorted(
            planned, key=lambda each: (each.due_date or "~", each.due, -(each.waiting_cost or 0), -(each.risk or 0))
        )
