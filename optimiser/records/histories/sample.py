"""The lives in some of a history's events, with their counts, their mean costs and their rows' fates."""

from dataclasses import dataclass

import numpy as np

from optimiser.core.arrays import Indices, Mask, latest, run_starts
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.text import counted, rounded
from optimiser.records.account import Fate
from optimiser.records.histories.assets import NO_ROW, Assets
from optimiser.records.histories.events import RENEWALS, Events, Merged
from optimiser.records.histories.kinds import Kind
from optimiser.records.histories.lives import Stretches
from optimiser.records.lives import Lives
from optimiser.records.sample import Sample
from optimiser.records.table import Records

FAILURES = (Kind.FAILED, Kind.FOUND)


@dataclass(frozen=True, kw_only=True)
class HistorySample(Sample):
    events: Events
    merged: Merged
    ends: Indices
    """The event that ends each life."""
    unknown_ages: int
    """How many assets are first seen at an unknown age."""

    @property
    def assets(self) -> Indices:
        """That of each life."""
        return self.events.asset[self.ends]

    def enter(self, records: Records, name: str = "") -> None:
        events, account = self.events, records.account
        ended = np.zeros(len(events), bool)
        ended[self.ends] = True
        of_group = f", under {name}" if name else ""
        for fate, kinds in (Fate.FAILED, FAILURES), (Fate.PREVENTIVE, (Kind.PREVENTIVE,)):
            account.settle(events.row[events.are(*kinds) & ended], fate, f"it ends a life{of_group}")
            account.settle(events.row[events.are(*kinds)], fate, f"it only starts a clock{of_group}")
        account.settle(events.row[events.are(Kind.PASSED)], Fate.OTHER_WORK, "a test that the unit passed")
        into = dict(zip(self.merged.rows.tolist(), self.merged.into.tolist(), strict=True))

        def reason(row: int) -> str:
            if into[row] == NO_ROW:
                return "at the moment when the unit was new"
            return f"part of the job on {records.lines(np.array([into[row]]))}"

        account.settle(self.merged.rows, Fate.MERGED, reason)
        rows, lives = events.row[self.ends], self.lives
        length = np.where(np.isfinite(lives.upper), lives.upper, lives.lower) - lives.entry
        is_stated = (rows != NO_ROW) & (length > 0)
        account.lives[rows[is_stated]] = length[is_stated]
        self._warn(records, f"{name}: " if name else "")

    def _warn(self, records: Records, prefix: str) -> None:
        options = records.options
        rows = np.sort(self.merged.rows)
        if len(rows) and getattr(options, "merge_within", None) is None:
            records.caution(
                "merged-orders",
                f"{prefix}an order that follows closely on its asset's last is part of the same job, and is not "
                f"counted again: {records.lines(rows)}",
                rows,
                "merge_within",
            )
        if self.unknown_ages and getattr(options, "repair", None) not in (None, "new"):
            records.caution(
                "unknown-ages",
                f"{prefix}for {counted(self.unknown_ages, 'asset')} the records begin at an unknown age, which is "
                f"taken as 0; give the dates of installation in a register, with {Option('register', 'FILE')} and "
                f"{Option('since', 'YYYY-MM-DD')}, or in a start row for each",
                option="register",
            )


def sample_of(
    events: Events, merged: Merged, stretches: Stretches, is_wait: Mask, assets: Assets, repair: str
) -> HistorySample:
    # The further failures of a row that counts several end lives of no length.
    further = np.flatnonzero(stretches.failed & (events.count[stretches.ends] > 1))
    places = np.append(np.arange(len(is_wait)), further)
    count = np.append(np.ones(len(is_wait)), events.count[stretches.ends[further]] - 1)
    entry = np.append(stretches.entry, stretches.lower[further])
    if len(further):
        stretches = stretches[places]
    begins, ends = stretches.begins, stretches.ends
    lives = Lives(stretches.lower, stretches.upper, count, entry, is_wait[places] if is_wait.any() else None)
    is_job = events.are(*FAILURES, Kind.PREVENTIVE)
    rows = np.where(is_job[ends] | (events.row[begins] == NO_ROW), events.row[ends], events.row[begins])
    rows = np.where(rows == NO_ROW, assets.first_row[events.asset[ends]], rows)
    starts_clock = is_job & (events.first | events.follow(Kind.ENTRY, Kind.MADE))
    starts_clock[ends] = False
    counts = {
        "assets": int(run_starts(events.asset[~events.are(Kind.END) | (events.row != NO_ROW)]).sum()),
        "failed": int(lives.failures),
        "preventive": int((events.are(Kind.PREVENTIVE) & ~starts_clock).sum()),
        "running": int(events.are(Kind.END, Kind.PASSED)[ends].sum()),
        "censored": int((~stretches.failed).sum()),
        "only_start_the_clock": int(starts_clock.sum()),
    }
    failures = np.cumsum(events.are(Kind.FAILED))
    renewed = latest(events.first | events.are(*RENEWALS))
    costs = _mean_costs(events, repair)
    return HistorySample(
        lives,
        rows,
        counts,
        _in_words(counts, costs),
        "history",
        earlier_repairs=None if events.are(Kind.PASSED).any() else failures[begins] - failures[renewed[begins]],
        mean_costs=costs,
        events=events,
        merged=merged,
        ends=ends,
        unknown_ages=int((events.first & events.are(Kind.FAILED, Kind.ENTRY)).sum()),
    )


def booked_mean(costs: Floats, counts: Floats) -> float | None:
    """For one event. A cost of 0 was never booked."""
    is_booked = np.isfinite(costs) & (costs != 0)
    total = float(costs[is_booked].sum())
    return total / float(counts[is_booked].sum()) if total > 0 else None


def _mean_costs(events: Events, repair: str) -> dict[str, float]:
    kinds = {
        "preventive": events.are(Kind.PREVENTIVE),
        "corrective" if repair == "new" else "repair": events.are(*FAILURES),
    }
    means = {key: booked_mean(events.cost[chosen], events.count[chosen]) for key, chosen in kinds.items()}
    return {key: mean for key, mean in means.items() if mean is not None}


def _in_words(counts: dict[str, int], costs: dict[str, float]) -> str:
    nouns = {"assets": "asset", "failed": "failure", "preventive": "planned replacement", "running": "running unit"}
    words = "a history of " + ", ".join(counted(counts[key], noun) for key, noun in nouns.items())
    firsts = counts["only_start_the_clock"]
    if firsts:
        words += f"; {counted(firsts, 'first event only starts', 'first events only start')} a clock"
    if costs:
        words += "; mean costs: " + ", ".join(f"{key} {rounded(cost)}" for key, cost in costs.items())
    return words
