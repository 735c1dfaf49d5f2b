"""Which key of a study a heading names, or nearly names."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from difflib import get_close_matches

from optimiser.core.messages.errors import InputError
from optimiser.core.messages.text import nearest
from optimiser.core.settings import Search
from optimiser.core.tables import Table
from optimiser.core.terms import TERMS, Durations
from optimiser.models.lifetime.synonyms import OWN_NAMES
from optimiser.models.units import UNIT_TABLES, can_be_fitted, own_table
from optimiser.problems import registry
from optimiser.problems.keys import COSTS
from optimiser.problems.registry import Plugin
from optimiser.sheets.cells import Texts, is_value

OPEN_TABLES = ("space", "current", "constraints")
"""Their keys are a policy's parameters or measures, and are checked with each row."""
DOTTED = re.compile(r"[^\W\d]\w+(?:\.\w+)+")


def known_keys(plugins: Iterable[Plugin]) -> set[str]:
    """The keys down to table.key. What lies deeper, and in [space], is checked with each row."""
    keys = {"policy", *(f"search.{key}" for key in Search.model_fields)}
    keys |= {f"durations.{key}" for key in Durations.model_fields}
    for name, kind in {pair for plugin in plugins for pair in plugin.tables.items()}:
        keys |= {name, *(f"{name}.{key}" for variant in _variants(kind) for key in variant.model_fields)}
    keys |= {f"lifetime.{synonym}" for synonym in (*OWN_NAMES, "conditions", "where") if "lifetime.law" in keys}
    return keys | {f"{name}.data" for name in UNIT_TABLES if name in keys and can_be_fitted(name)}


def _variants(kind: type[Table]) -> Iterator[type[Table]]:
    with suppress(Exception, SystemExit):
        kind.variant({})  # which imports them
    yield kind
    for subclass in kind.__subclasses__():
        yield from _variants(subclass)


def key_of(heading: str, known: set[str]) -> str | None:
    written = re.sub(r"\s*\.\s*", ".", heading)
    # What lies deeper than table.key may be the name of a column of records, which keeps its case.
    for key in (written, re.sub(r"^[^.]*\.?[^.]*", lambda start: start[0].lower(), written), written.lower()):
        table, *steps = key.split(".")
        kind = own_table(table) if steps else None
        if kind:
            known = known | {f"{table}.{name}" for name in kind.model_fields}
        if not steps and key not in ("policy", *UNIT_TABLES):
            continue
        if ".".join([table, *steps[:1]]) in known or (table in OPEN_TABLES and DOTTED.fullmatch(key)):
            return key
    return None


def keys_in_use(tables: Collection[str], header: Sequence[str]) -> set[str]:
    """Those of the policies that this study could feed. Price is no key in a study of a replacement age."""
    given = {*tables, *(heading.lower().partition(".")[0] for heading in header if "." in heading), COSTS, "search"}
    if given.isdisjoint(UNIT_TABLES):
        given.update(UNIT_TABLES)

    def is_fed(plugin: Plugin) -> bool:
        needed = (name for name in plugin.tables if plugin.policy.model_fields[name].is_required())
        return all(name in given or name in UNIT_TABLES for name in needed)

    keys = known_keys(filter(is_fed, registry.load_all()[0]))
    return {key for key in keys if key.partition(".")[0] in given}


def refuse_near_miss(heading: str, known: set[str], in_use: set[str], cells: Texts) -> None:
    dotted = {key for key in known if "." in key}
    bare = without_unit(heading).lower()
    # A column called time is more likely a record of the asset than an attempt at a key.
    short = {key: key.partition(".")[2] for key in dotted & in_use if key.partition(".")[0] not in TERMS}
    meant = sorted(key for key in dotted if letters_of(bare) in (letters_of(key), letters_of(short.get(key, key))))
    # A column of places called location is no attempt at lifetime.location.
    if meant and (bare == "law" or any(map(is_value, cells[cells != ""][:20].tolist()))):
        raise InputError(f"the column {heading!r} is not a key; call it {' or '.join(meant)}, or remove it")
    table, dot, _ = bare.partition(".")
    tables = {"space", "usage", *TERMS, *UNIT_TABLES, *(key.partition(".")[0] for key in dotted)}
    if DOTTED.fullmatch(bare) or (dot and get_close_matches(table, tables, cutoff=0.8)):
        raise InputError(f"the column {heading} is not a known key; {nearest(heading, dotted)}")


def without_unit(heading: str) -> str:
    return re.sub(r"\s*[(\[].*", "", heading)


def letters_of(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())
