"""Picks part of a history. A column that describes the asset picks whole assets, and any other picks jobs."""

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.messages.diagnostics import Option
from optimiser.core.messages.text import counted
from optimiser.records import headings
from optimiser.records.account import Fate
from optimiser.records.headings import is_named
from optimiser.records.histories.assets import NO_ROW, Assets
from optimiser.records.histories.kinds import BOUNDS, Kind, are_of
from optimiser.records.options import LifetimeOptions
from optimiser.records.selection import BLANK, Split, check_some_left, criteria, named_column
from optimiser.records.table import Records
from optimiser.sheets.cells import quoted

ODD_SHARE = 0.3
"""Cells that describe their asset disagree less than this share of what chance would give."""
LEAST_EVIDENCE = 2
"""The disagreements that chance must have promised, for their absence to mean anything."""


def split_by(records: Records, assets: Assets, kinds: Indices, name: str) -> Split:
    """By a column of the orders, or else of the register."""
    register = assets.register
    in_register = register is not None and register.has(name)
    if records.has(name) or not in_register:
        column = named_column(records, name)
        if column == records.roles.get("asset"):
            return Split(records.names[column], assets.names, np.arange(len(assets)), of_assets=True)
        split = Split.of_rows(records, name)
        is_of_jobs = column in map(records.roles.get, ("event", "status", "text", "date", "time", "cost"))
        if is_of_jobs or not _describes_assets(records, split, assets, kinds):
            return split
        if not in_register:
            return _by_usual_value(records, split, assets)
    assert register is not None
    register.read.add(named_column(register, name))
    split = Split.of_rows(register, name)
    values = split.values if BLANK in split.values else [*split.values, BLANK]
    index = np.where(assets.register_row == NO_ROW, values.index(BLANK), split.index[assets.register_row])
    return Split(split.heading, values, index, of_assets=True)


def pick(records: Records, assets: Assets, kinds: Indices, options: LifetimeOptions) -> Mask:
    """Leaves out the rows that `where` and `contains` do not ask for, and returns the assets that they do."""
    picked, is_job = assets.is_named, ~are_of(kinds, *BOUNDS)
    for criterion in criteria(options):
        split = split_by(records, assets, kinds, criterion.name)
        met = criterion.met(records, split)
        if split.of_assets:
            picked &= met
            records.note(f"{split.heading} picks whole assets")
            others = ~met[assets.of_row]
        else:
            others = ~met & is_job
            warn_of_blank_plans(records, split, (kinds == Kind.PREVENTIVE) & others, criterion.key)
        records.account.settle(others, Fate.UNSELECTED, criterion.unmet(split))
    check_some_left(records, options)
    return picked


def warn_of_blank_plans(records: Records, split: Split, planned: Mask, key: str) -> None:
    """Planned jobs often carry no failure code, and lives look too long without those that renewed the part."""
    if BLANK not in split.values:
        return
    blank = planned & (split.index == split.values.index(BLANK)) & records.account.pending
    if blank.any():
        both = f"{Option('where', {split.heading: BLANK})} too"
        records.caution(
            "planned-without-value",
            f"{counted(blank.sum(), 'planned job')} with nothing under {quoted(split.heading)} will not count as "
            f"renewing this part; if they did, fill the column in, or select the part with {Option('where').name} "
            f"and give {both}",
            blank,
            key,
        )


def _describes_assets(records: Records, split: Split, assets: Assets, kinds: Indices) -> bool:
    if "asset" not in records.roles:
        return False
    filled = np.not_equal(split.values, BLANK)[split.index]
    usual = _usual_values(split, assets, filled)
    odd = np.count_nonzero(filled & (split.index != usual[assets.of_row]))
    shares = np.bincount(split.index[filled]) / max(filled.sum(), 1)
    repeats = filled.sum() - len(np.unique(assets.of_row[filled]))
    by_chance = repeats * (1 - shares.max(initial=0))
    is_bound = are_of(kinds, *BOUNDS)
    is_on_bounds = is_bound.any() and filled[is_bound].mean() > 0.5
    if odd > ODD_SHARE * by_chance:
        return False
    if is_on_bounds or is_named(split.heading, headings.OF_ASSETS):
        return True
    if is_named(split.heading, headings.FAILURE_CODES) or by_chance < LEAST_EVIDENCE:
        return False
    if is_bound.any():
        records.caution(
            "assets-or-jobs",
            f"each asset keeps one value under {quoted(split.heading)}, but starts or ends have none, so those count "
            "for every value; if it tells of the asset, fill it in on all the rows",
        )
    return not is_bound.any()


def _usual_values(split: Split, assets: Assets, filled: Mask) -> Indices:
    """Each asset's commonest value, or -1."""
    pairs, rows = np.unique(assets.of_row[filled] * len(split.values) + split.index[filled], return_counts=True)
    owners, values = np.divmod(pairs[np.argsort(rows, kind="stable")], len(split.values))
    usual = np.full(len(assets), -1)
    usual[owners] = values
    return usual


def _by_usual_value(records: Records, split: Split, assets: Assets) -> Split:
    filled = np.not_equal(split.values, BLANK)[split.index]
    usual = _usual_values(split, assets, filled)
    odd = filled & (split.index != usual[assets.of_row])
    if odd.any():
        records.caution(
            "odd-cells",
            f"under {quoted(split.heading)}, a cell differs from the rest of its asset's, and is taken to be a slip: "
            f"{records.lines(odd)}",
            odd,
        )
    values = [*split.values, BLANK] if BLANK not in split.values else split.values
    kept, index = np.unique(np.where(usual < 0, values.index(BLANK), usual), return_inverse=True)
    return Split(split.heading, [values[place] for place in kept], index, of_assets=True)
