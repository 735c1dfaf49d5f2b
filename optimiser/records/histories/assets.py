"""The assets of a history: those that its orders name, and those of its register."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimiser.core.arrays import Indices, Mask
from optimiser.core.contract.space import Floats
from optimiser.core.messages.diagnostics import column_option
from optimiser.core.messages.errors import InputError, naming
from optimiser.core.messages.text import counted, listed
from optimiser.records import headings
from optimiser.records.dates import read_dates
from optimiser.records.options import LifetimeOptions
from optimiser.records.selection import BLANK, value_key, values_of
from optimiser.records.table import Records
from optimiser.sheets import TableSource

NO_ROW = -1
REGISTER_ROLES = ("installed", "retired")
_SEPARATOR = re.compile(r"[-_ ](?:(?<=[a-z].)(?=\d)|(?<=\d.)(?=[a-z]))")
"""Between a tag's letters and its digits."""


@dataclass(frozen=True)
class Assets:
    names: list[str]
    of_row: Indices
    """The asset of each order."""
    first_row: Indices
    """Each asset's first order, or NO_ROW."""
    register: Records | None
    register_row: Indices
    """Each asset's row there, or NO_ROW."""

    def __len__(self) -> int:
        return len(self.names)

    @property
    def is_named(self) -> Mask:
        return np.array([name != BLANK for name in self.names])

    def listed(self, assets: Mask | Indices) -> str:
        return listed((self.names[asset] for asset in np.arange(len(self))[assets]), 8)


@dataclass(frozen=True)
class ServiceDates:
    """By asset, as days: NaN where there is none."""

    installed: Floats
    retired: Floats
    in_service: Mask
    """True where the register says so."""


def open_register(source: TableSource, records: Records, options: LifetimeOptions) -> Records:
    """`--column installed=` and `retired=` name its columns, unless the orders have them."""
    columns = {
        role.lower(): name
        for role, name in options.columns.items()
        if role.lower() == "retired" or (role.lower() == "installed" and not records.has(str(name)))
    }
    own = LifetimeOptions(
        columns=columns, sheet=options.register_sheet, date_order=options.date_order, skip_bad=options.skip_bad
    )
    with naming(f"the register {source}"):
        register = Records(source, own, headings.REGISTERS)
        named = register.assign(REGISTER_ROLES)
        for role in REGISTER_ROLES:
            register.take(role, named.get(role, []))
    others = {role: name for role, name in options.columns.items() if role.lower() not in columns}
    records.options = options.model_copy(update={"columns": others})
    return register


def read_assets(records: Records, register: Records | None) -> Assets:
    names, of_row = [""], np.zeros(len(records), np.intp)
    if "asset" in records.roles:
        names, of_row = _respelt(records, *values_of(records, records.roles["asset"]))
    first_row = np.full(len(names), NO_ROW)
    first_row[of_row[::-1]] = np.arange(len(records))[::-1]
    if register is None:
        return Assets(names, of_row, first_row, None, np.full(len(names), NO_ROW))
    if "asset" not in records.roles:
        raise InputError(f"a register needs the orders to name their assets; give {column_option('asset')}")
    places = {key: place for place, key in enumerate(_tag_keys(names))}
    with naming(f"the register {register.label}"):
        rows = _rows_by_asset(register, set(places) - {""}, records.names[records.roles["asset"]])
    for key, row in rows.items():
        if places.setdefault(key, len(names)) == len(names):
            names.append(str(register.cells("asset")[row]))
    register_row = np.full(len(names), NO_ROW)
    register_row[[places[key] for key in rows]] = list(rows.values())
    first_row = np.append(first_row, np.full(len(names) - len(first_row), NO_ROW))
    assets = Assets(names, of_row, first_row, register, register_row)
    unlisted = (register_row == NO_ROW) & assets.is_named
    if unlisted.any():
        records.caution(
            "not-in-register",
            f"the register lacks {counted(unlisted.sum(), 'asset')}, whose age is therefore unknown: "
            f"{assets.listed(unlisted)}; check that both files spell them alike",
            unlisted[of_row],
        )
    return assets


def _tag_keys(names: Sequence[str]) -> list[str]:
    return _SEPARATOR.sub("", "\n".join(map(value_key, names))).split("\n")


def _respelt(records: Records, names: list[str], of_row: Indices) -> tuple[list[str], Indices]:
    """P-101 and P101 are one asset."""
    keys = _SEPARATOR.sub("", "\0".join(names).casefold()).split("\0")
    if len(set(keys)) == len(names) or len(keys) != len(names):
        return names, of_row
    firsts: dict[str, int] = {}
    first = np.array([firsts.setdefault(key, place) for place, key in enumerate(keys)])
    others = np.flatnonzero(first != np.arange(len(names))).tolist()
    pairs = listed((f"{names[other]} as {names[first[other]]}" for other in others), 4)
    message = f"names that differ only by a hyphen or a space are of one asset: {pairs}; if not, rename one"
    records.caution("respelt-assets", message, np.isin(of_row, others))
    kept, renumbered = np.unique(first, return_inverse=True)
    return [names[place] for place in kept.tolist()], renumbered[of_row]


def service_dates(records: Records, assets: Assets) -> ServiceDates:
    """From the register, and from the orders' own column of installation."""
    installed, retired = np.full((2, len(assets)), np.nan)
    in_service = np.zeros(len(assets), bool)
    if "installed" in records.roles:
        (dates,) = read_dates(records, "installed", usual_order=records.date_order)
        np.fmin.at(installed, assets.of_row, dates.moment)
        later = dates.moment > installed[assets.of_row]
        if later.any():
            records.caution(
                "several-installations",
                f"an asset has several dates of installation, and the earliest is used: {records.lines(later)}",
                later,
            )
    if assets.register is not None:
        with naming(f"the register {assets.register.label}"):
            by_row = _register_dates(assets.register, records)
        is_listed, rows = assets.register_row != NO_ROW, assets.register_row
        installed = np.where(is_listed & ~np.isnan(by_row.installed[rows]), by_row.installed[rows], installed)
        retired = np.where(is_listed, by_row.retired[rows], np.nan)
        in_service = is_listed & by_row.in_service[rows]
    return ServiceDates(installed, retired, in_service)


def report_register(records: Records, register: Records) -> None:
    register.tally = f"a register of {counted(register.account.pending.sum(), 'asset')}"
    records.note(register.summary)
    records.diagnostics += register.diagnostics


def _rows_by_asset(register: Records, known: set[str], heading: str) -> dict[str, int]:
    """Its column of assets is the one that names the most of those in the orders."""
    columns = [column for column in register.unused() if register.kind(column) != "date"]
    shared = {column: len(known & set(_tag_keys(register.distinct(column)[0]))) for column in columns}
    if not any(shared.values()):
        raise InputError(f"none of its columns names the assets as {heading!r} does in the orders; spell them alike")
    best = max(columns, key=lambda column: (shared[column], register.names[column].casefold() == heading.casefold()))
    register.roles["asset"] = best
    names, index = values_of(register, best)
    register.refuse(np.equal(names, BLANK)[index], lambda row: "the asset has no name; fill it in")
    first_row = np.zeros(len(names), np.intp)
    first_row[index[::-1]] = np.arange(len(register))[::-1]
    differs = np.zeros(len(register), bool)
    for role in register.roles.keys() & REGISTER_ROLES:
        differs |= register.cells(role) != register.cells(role)[first_row[index]]
    register.refuse(
        differs,
        lambda row: (
            f"{register.cell('asset', row)} is on {register.lines(first_row[index[[row]]])} too, with other dates; "
            "keep one row for each asset"
        ),
    )
    return {key: int(row) for key, row in zip(_tag_keys(names), first_row, strict=True) if key}


def _register_dates(register: Records, records: Records) -> ServiceDates:
    roles = [role for role in REGISTER_ROLES if role in register.roles]
    if "date" not in records.roles and roles:
        register.caution("unused-option", "its dates are not used, because the events have none", option="register")
        roles = []
    dates = dict(zip(roles, read_dates(register, *roles, usual_order=records.date_order), strict=True))
    unknown = np.full(len(register), np.nan)
    installed, retired = (dates[role].moment if role in dates else unknown for role in REGISTER_ROLES)
    if "installed" in dates and dates["installed"].is_placeholder.any():
        rows = np.flatnonzero(dates["installed"].is_placeholder)
        register.caution(
            "placeholder-dates",
            f"the installation {register.cell('installed', rows[0])} stands for no date, so the age is unknown: "
            f"{register.lines(rows)}",
            rows,
        )
    register.refuse(retired < installed, lambda row: "it is retired before it is installed; correct one of the dates")
    is_bad = ~register.account.pending
    in_service = np.isnan(retired) & ~is_bad
    for column in register.unused():
        if "status" in register.names[column].lower():
            cells, index = register.distinct(column)
            in_service &= ~np.array([_says_gone(cell) for cell in cells])[index]
    return ServiceDates(np.where(is_bad, np.nan, installed), np.where(is_bad, np.nan, retired), in_service)


def _says_gone(status: str) -> bool:
    return status.casefold() in ("retired", "decommissioned", "scrapped", "sold", "disposed", "inactive", "inak")
