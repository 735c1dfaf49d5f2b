"""Tells the columns of a table of assets apart: the assets' names, the keys that they override, and the rest."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from optimiser.core.messages.diagnostics import column_option, warn
from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import nearest
from optimiser.core.settings import SETTINGS
from optimiser.core.terms import TERMS
from optimiser.fleets.keys import DOTTED, key_of, keys_in_use, known_keys, letters_of, refuse_near_miss, without_unit
from optimiser.models.units import UNIT_TABLES
from optimiser.problems import registry
from optimiser.problems.keys import COSTS
from optimiser.problems.registry import Plugin
from optimiser.records.headings import ASSET_RULES, rule_for
from optimiser.sheets import Sheet

NAMES = ("asset", "assets", "assetid", "assetname", "assetno", "assetnumber", "id", "name", "tag", "unit", "equipment")
"""What the column of names may be called, best first."""
STATES = {
    "age": r"(?:current|present|asset)?age(?:now|(?:in)?(?P<unit>hours|hrs|days|weeks|months|years|yrs|km|cycles))?",
    "installed": r"(?:date|year)?(?:of)?(?:install(?:ed|ation)?|commission(?:ed|ing)|inservice)(?:date|on|year|since)?",
    "wear": r"(?:current|present|last)?(?:wear(?:reading)?|reading)",
    "site": r"site(?:id|name|code)?",
    "last": r"(?:date|year|time)?(?:of|since)?last(?:inspect(?:ion|ed)|(?:proof)?test(?:ed)?|overhaul(?:ed)?"
    r"|check(?:ed)?|blockreplacement|pm)?(?:date|on|year)?",
    "status": r"(?:asset|equipment|current|operating|service|lifecycle)?stat(?:us|e)|active",
    "failed": r"(?:date|year)?(?:of)?fail(?:ed|ure)(?:date|on|year)?",
    "retired": r"(?:date|year)?(?:of)?(?:retire(?:d|ment)|remov(?:ed|al)|scrap(?:ped)?|decommission(?:ed|ing)"
    r"|dispos(?:ed|al)|outofservice|sold)(?:date|on|year)?",
}
"""What the columns that a plan starts from may be called, in their letters alone and less any unit in brackets."""
GONE = ("failed", "scrapped", "retired", "removed", "decommissioned", "disposed", "sold", "out of service")
MAX_STATUSES = 20
PRESENT_STATES = ("age", "installed", "wear", "last")
SHARED_UNITS = ("units.time", "units.currency", "units.wear")


@dataclass(frozen=True)
class Columns:
    names: int | None
    keys: dict[str, int]
    states: dict[str, int]


def is_expected(heading: str) -> bool:
    """Whether a cell is likely to be in the header. A file's name has a dot too, so that alone will not do."""
    table = heading.lower().partition(".")[0]
    return (
        letters_of(heading) in NAMES or bool(state_of(heading)) or table in (*UNIT_TABLES, *SETTINGS, *TERMS[1:], COSTS)
    )


def state_of(heading: str) -> str | None:
    letters = letters_of(without_unit(heading))
    return next((state for state, form in STATES.items() if "." not in heading and re.fullmatch(form, letters)), None)


def unit_in(heading: str) -> str:
    """The unit that a heading such as "Age (years)" or age_years names, if any."""
    found = re.search(r"[(\[](?:in )?(.*?)[)\]]", heading)
    if found:
        return found[1].strip()
    found = re.fullmatch(STATES["age"], letters_of(heading))
    return found["unit"] or "" if found else ""


def read_columns(
    sheet: Sheet, plugins: Sequence[Plugin], planning: bool, roles: Mapping[str, object], tables: Collection[str]
) -> Columns:
    """A heading that looks like a key and is none is an error: to ignore it would give plausible wrong answers.

    `tables` are those of the study file.
    """
    example = "asset,age,site" if planning else "asset,lifetime.scale,costs.corrective"
    header = sheet.header
    if header is None:
        raise InputError("the table has no header; start it with a row such as " + example)
    letters = [letters_of(heading) for heading in header]
    names = next((letters.index(name) for name in NAMES if name in letters), None)
    if names is None:
        names = _named_as_in_records(header)
    chosen = _chosen(header, roles)
    names = chosen.get("asset", None if names in chosen.values() else names)
    known, keys, ignored = known_keys(plugins), dict[str, int](), []
    states: dict[str, int] = {}
    in_use = cache(lambda: keys_in_use(tables, header))
    for index, heading in enumerate(header):
        if index == names:
            continue
        # A column called wear may also hold the whole of that table.
        role = next((role for role, column in chosen.items() if column == index), None)
        state = state_of(heading)
        if role or state in chosen:
            state = role if role in STATES else None
            if not role:
                ignored.append(heading)
                continue
            heading = heading if state else role
        if state and not (state == "wear" and np.strings.startswith(sheet.columns[index], "{").any()):
            if not planning:
                ignored.append(heading)
            elif state in states:
                raise InputError(
                    f"both {header[states[state]]} and {heading} give the {state}; remove one, or choose with "
                    f"{column_option(state)}"
                )
            states[state] = index
            continue
        key = key_of(heading, known)
        if key is None:
            known = known_keys([*plugins, *registry.load_all()[0]])
            key = key_of(heading, known)
        if key in keys:
            raise InputError(f"two columns are called {key}; remove one")
        if key in SHARED_UNITS:
            raise InputError(f"{key} must be the same for all the assets; give it in the study file, not as a column")
        if key is None:
            refuse_near_miss(heading, known, in_use(), sheet.columns[index])
            ignored.append(heading or f"column {index + 1}")
        else:
            keys[key] = index
    present = [header[index] for state, index in states.items() if state in PRESENT_STATES]
    if planning and not present:
        raise InputError(
            f"no column gives the assets' age, installed or wear, among {', '.join(header)[:200]}; add one, or name "
            f"it with {column_option('age')}"
        )
    if not (keys or present):
        raise InputError(
            f"no column overrides the study, among {', '.join(header)[:200]}; name one after a key, as lifetime.scale"
        )
    if ignored:
        warn("unused-column", f"columns ignored: {', '.join(ignored)}")
    if planning:
        _warn_of_unread(sheet, [at for at, heading in enumerate(header) if heading in ignored], states, roles)
    if present and not planning:
        warn(
            "unused-column",
            f"a fleet's costs are long-run averages, which take no account of {' or '.join(present)}; for what is due "
            "now, and what the coming years will cost, use `optimiser plan` on the same files",
        )
    if names is None:
        cure = f"; name it with {column_option('asset')}" if planning else ""
        warn("no-asset-column", f"there is no column called asset, so each asset is named after its line{cure}")
    # A whole table is set before any key within it.
    return Columns(names, dict(sorted(keys.items(), key=lambda item: item[0].count("."))), states)


def _named_as_in_records(header: Sequence[str]) -> int | None:
    rules = {at: rule_for(heading, "text", ASSET_RULES) for at, heading in enumerate(header) if "." not in heading[:-1]}
    ranks = {at: rule.rank for at, rule in rules.items() if rule and rule.rank > 1}
    return max(ranks, key=ranks.__getitem__, default=None)


def _warn_of_unread(
    sheet: Sheet, ignored: Sequence[int], states: Mapping[str, int], roles: Mapping[str, object]
) -> None:
    """To plan the assets that have gone, or at the wrong price, would give a plausible wrong budget."""
    for column in ignored:
        heading, cells = (sheet.header or ())[column], set(sheet.columns[column][:1000].tolist())
        gone = sorted(cell for cell in cells if cell.casefold() in GONE)
        if gone and len(cells) <= MAX_STATUSES and "status" not in {*states, *roles}:
            cure = column_option("status", heading)
            message = f"every asset is planned, though under {heading!r} some are {gone[0]!r}"
            warn("unread-status", f"{message}; leave those out with {cure}", option="columns")
        if re.search("price|cost", heading.lower()) and "costs.preventive" not in roles:
            cure = column_option("costs.preventive", heading)
            warn("unused-column", f"if {heading!r} is each asset's own planned price, give {cure}", option="columns")


def _chosen(header: Sequence[str], roles: Mapping[str, object]) -> dict[str, int | None]:
    """The column that the user gave each role, or key, by its name or its number from 1. None for "none"."""
    chosen: dict[str, int | None] = {}
    for role, given in roles.items():
        role, name = role.lower(), str(given).strip()
        if role not in ("asset", *STATES) and not DOTTED.fullmatch(role):
            raise InputError(f"{role!r} is not a role of a column; {nearest(role, ['asset', *STATES])}")
        found = [index for index, heading in enumerate(header) if heading.casefold() == name.casefold()]
        found = found or [index for index in range(len(header)) if str(index + 1) == name]
        if not found and name.lower() != "none":
            raise InputError(f"there is no column {name!r}; {nearest(name, header)}")
        if found and found[0] in chosen.values():
            raise InputError(f"the column {name!r} is given two roles; give it one")
        chosen[role] = found[0] if found else None
    return chosen
