"""The schedule under the user's limits, and what each of them costs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import counted, rounded
from optimiser.planning.results import LimitPrice
from optimiser.search.line.brent import Index

MAX_NAMED = 8


@dataclass(frozen=True)
class Limits:
    most: Floats | None
    budget: Floats | None
    setup: float

    @classmethod
    def of(cls, most: Any, budget: Any, setup: float, periods: int) -> "Limits":
        if not (isinstance(setup, Real) and 0 <= setup < math.inf):
            raise InputError(f"setup is {setup!r}; it should be a cost, at least 0")
        counts = _by_period("most", most, periods)
        if counts is not None and (counts != np.floor(counts)).any():
            raise InputError(f"most is {most}; it should be a whole number of replacements")
        return cls(counts, _by_period("budget", budget, periods), float(setup))

    @property
    def given(self) -> list[str]:
        return [name for name in ("most", "budget") if getattr(self, name) is not None]


@dataclass(frozen=True)
class Slots:
    """A row for each period and one for later, and a column for each asset."""

    times: Floats
    penalties: Floats
    breaks: NDArray[np.bool_]
    """Where waiting so long breaks a constraint, or keeps a unit that is past its limit."""


@dataclass(frozen=True)
class Findings:
    """Warnings that hold for many assets, gathered so that each is given once and names them."""

    rows: dict[tuple[str, str, bool], list[int]] = field(default_factory=dict)

    def add(self, code: str, message: str, rows: Index, technical: bool = False) -> None:
        """`message` has {} for the assets' names."""
        if len(rows):
            self.rows.setdefault((code, message, technical), []).extend(rows.tolist())

    def say(self, names: Sequence[str], valid: NDArray[np.bool_]) -> None:
        for (code, message, technical), rows in self.rows.items():
            which = [names[row] for row in sorted(set(rows)) if valid[row]]
            if which:
                warn(code, message.replace("{}", named(which), 1), technical=technical)


@dataclass(frozen=True)
class Scheduled:
    slots: Index
    shared: Floats
    """The set-ups saved in each period."""
    gap: float = 0.0
    prices: tuple[LimitPrice, ...] = ()


def within_limits(
    limits: Limits, options: Slots, own: Index, prices: Floats, sites: Sequence[str], names: Sequence[str]
) -> Scheduled:
    """For the assets whose replacement can be moved. `own` are the slots in which they are due."""
    periods = len(options.times) - 1
    if not (len(own) and (limits.given or limits.setup)):
        return Scheduled(own, np.zeros(periods))
    from optimiser.planning.schedules.scheduling import Choices, schedule

    _check(limits, prices, sites, names)
    penalties, slots = np.minimum(options.penalties.T, 1e9 * prices.max(initial=1)), np.arange(periods + 1)
    # A constraint comes before any cost, and a tie goes to the period that is nearest to the due one.
    size = float(penalties[:, :-1].max() + np.median(prices) + limits.setup)
    weights = penalties + (10 * size * options.breaks.T + 1e-7 * prices[:, np.newaxis]) * abs(
        slots - own[:, np.newaxis]
    )
    numbers = {site: number for number, site in enumerate(dict.fromkeys(["", *map(str.casefold, sites)]), -1)}
    choices = Choices(
        weights,
        prices,
        np.array([numbers[site.casefold()] for site in sites]),
        limits.setup,
        limits.most,
        limits.budget,
    )
    best, true, priced = schedule(choices), replace(choices, penalties=penalties), []
    for lifted in [[name] for name in limits.given] + ([limits.given] if len(limits.given) > 1 else []):
        free = schedule(replace(choices, **dict.fromkeys(lifted))).slots  # type: ignore[arg-type]
        cost = max(true.total(best.slots) - true.total(free), 0.0)
        put_off = tuple(names[row] for row in np.flatnonzero(best.slots > free).tolist()) if cost else ()
        priced.append(LimitPrice(" and ".join(lifted), cost, put_off))
    if best.is_rough:
        ignored = ", and it does not seek to share set-ups" if limits.setup else ""
        warn(
            "rough-schedule",
            f"{counted(len(own), 'asset')} over {counted(periods, 'period')} are too many to schedule at the least "
            f"cost, so the most urgent simply choose first{ignored}; plan fewer periods, or fewer sites at a time",
        )
    return Scheduled(best.slots, choices.shared(best.slots), best.gap, tuple(priced))


def named(names: Sequence[str], most: int = MAX_NAMED) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _by_period(name: str, given: Any, periods: int) -> Floats | None:
    if given is None:
        return None
    try:
        values = np.atleast_1d(np.asarray(given, float))
    except (TypeError, ValueError):
        raise InputError(f"{name} is {given!r}; it should be a number, or one for each period") from None
    if values.shape not in ((1,), (periods,)):
        raise InputError(f"{name} has {values.size} numbers for {periods} periods; give one, or one for each period")
    if not (values >= 0).all():
        raise InputError(f"{name} is {given}; it should be at least 0")
    return np.broadcast_to(values, periods)


def _check(limits: Limits, prices: Floats, sites: Sequence[str], names: Sequence[str]) -> None:
    dear = np.flatnonzero(prices > limits.budget.max() * (1 + 1e-12)) if limits.budget is not None else np.empty(0, int)
    if limits.budget is not None and dear.size:
        below = f"the budget of {rounded(limits.budget.max(), 8)} is below"
        if len(dear) == len(prices):
            raise InputError(
                f"{below} any one replacement, of which the cheapest costs {rounded(prices.min(), 8)}; raise it"
            )
        warn(
            "budget-too-low",
            f"{below} the price of replacing {named([names[row] for row in dear.tolist()])}, which can never be "
            "scheduled",
            option="budget",
        )
    if limits.setup and not any(sites):
        warn(
            "unused-option",
            "the set-up changes nothing, because no asset has a site; add a column called site",
            option="setup",
        )
    if limits.setup > prices.min():
        warn(
            "setup-too-high",
            "the set-up is more than a whole planned replacement, of which it is a part; check it",
            option="setup",
        )
