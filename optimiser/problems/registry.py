"""Finds policies through the entry-point group, and loads each only when it is asked for."""

import inspect
import re
import sys
from collections.abc import Collection, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from types import NoneType, UnionType
from typing import ForwardRef, Union, get_args, get_origin

from optimiser.core.contract.policy import Policy, evaluators
from optimiser.core.messages.errors import InputError, PolicyError
from optimiser.core.messages.text import hyphenated, nearest
from optimiser.core.settings import SETTINGS
from optimiser.core.tables import Table
from optimiser.evaluation.calls import described, guarding

GROUP = "optimiser.policies"
BOUNDS_GROUP = "optimiser.bounds"
NOT_TABLES = (*SETTINGS, "example", "check", "exact", "cycle", "simulate", "baseline", "advice", "criterion")
"""A study file's settings, and a policy's own members."""


@dataclass(frozen=True)
class Plugin:
    """A loaded policy class that keeps the contract."""

    name: str
    policy: type[Policy]
    tables: Mapping[str, type[Table]]
    distribution: str = ""
    version: str = ""


@cache
def installed() -> dict[str, list[EntryPoint]]:
    """Every registered name, with the entry points that claim it."""
    claims: dict[str, list[EntryPoint]] = {}
    for entry in sorted(entry_points(group=GROUP), key=lambda entry: entry.name):
        claims.setdefault(entry.name, []).append(entry)
    return claims


def bounding(tables: Collection[str]) -> list[str]:
    """The installed policies that offer a bound. Each is listed under a table's name, and costs nothing without it."""
    offered = {entry.value for entry in _bounds() if entry.name in tables}
    return [name for name, (entry, *_) in installed().items() if entry.value in offered]


@cache
def _bounds() -> list[EntryPoint]:
    return list(entry_points(group=BOUNDS_GROUP))


def distribution_of(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else ""


def load(name: str) -> Plugin:
    if name not in installed():
        raise InputError(f"policy {name!r} is not installed", nearest(name, installed()))
    loaded = _attempt(name)
    if isinstance(loaded, PolicyError):
        raise loaded
    return loaded


@cache
def _attempt(name: str) -> Plugin | PolicyError:
    """A failure is kept too, so that a broken module is run only once."""
    try:
        # What a module prints as it loads must not get into a command's results.
        with redirect_stdout(sys.stderr):
            return _loaded(name)
    except PolicyError as error:
        return error


def _loaded(name: str) -> Plugin:
    entry, *rivals = installed()[name]
    if rivals:
        owners = " and ".join(sorted(map(distribution_of, installed()[name])))
        raise PolicyError(f"policy {name} is claimed by {owners}; uninstall all but one")
    if name == "all" or not re.fullmatch(r"\w[\w.-]*", name):
        raise PolicyError(f"policy {name} cannot be called so; name its entry point like my-rule, and not all")
    try:
        policy = entry.load()
    except (Exception, SystemExit) as error:
        cure = f"mend it, or `pip uninstall {distribution_of(entry)}`"
        raise PolicyError(f"policy {name} cannot be imported: {described(error)}", cure) from error
    return Plugin(
        name, policy, tables_of(name, policy), distribution_of(entry), entry.dist.version if entry.dist else ""
    )


def find(policy: str | type[Policy]) -> Plugin:
    """An installed policy by its name, or a class given directly, which is named after itself: MyRule is my-rule."""
    if isinstance(policy, str):
        return load(policy)
    if not isinstance(policy, type):
        raise InputError(f"a policy is given by its name or its class, not as a {type(policy).__name__} object")
    for name, (entry, *rivals) in installed().items():
        if entry.value == f"{policy.__module__}:{policy.__qualname__}" and not rivals:
            # After a reload in a notebook, this class is newer than the one that was loaded.
            return load(name) if load(name).policy is policy else Plugin(name, policy, tables_of(name, policy))
    name = hyphenated(policy.__name__)
    if name == "all" or name in installed():
        name += "-local"  # or its studies would pass for the installed policy's
    return Plugin(name, policy, tables_of(name, policy))


def load_all() -> tuple[list[Plugin], list[PolicyError]]:
    """The policies that load, and the errors of those that do not."""
    plugins, errors = [], []
    for name in installed():
        try:
            plugins.append(load(name))
        except PolicyError as error:
            errors.append(error)
    return plugins, errors


def tables_of(name: str, policy: object) -> dict[str, type[Table]]:
    """The tables that a policy class reads. Refuses a class that breaks the contract."""
    if not (isinstance(policy, type) and issubclass(policy, Policy)):
        raise PolicyError(f"policy {name} is not a subclass of optimiser.Policy")
    reserved = [table for table in policy.model_fields if table in NOT_TABLES]
    if reserved:
        raise PolicyError(f"policy {name}: a table cannot be called {reserved[0]}; rename that field")
    _check_evaluators(name, policy)
    if any(isinstance(field.annotation, ForwardRef) for field in policy.model_fields.values()):
        with guarding(name, "to define its tables"):
            policy.model_rebuild()  # they are defined further down their module
    tables = {}
    for table, field in policy.model_fields.items():
        kind = table_class(field.annotation)
        if not kind:
            raise PolicyError(
                f"policy {name}: the field {table} should be one subclass of optimiser.Table, or None; "
                "put a number in a table, and annotate a constant with ClassVar"
            )
        _check_table(name, table, kind)
        tables[table] = kind
    return tables


def table_class(annotation: object) -> type[Table] | None:
    """T, if a field's annotation is `T` or `T | None` for a subclass T of Table."""
    options = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else ()
    kind, *others = [option for option in options if option is not NoneType] or [annotation]
    return kind if not others and isinstance(kind, type) and not get_origin(kind) and issubclass(kind, Table) else None


def _check_evaluators(name: str, policy: type[Policy]) -> None:
    if not evaluators(policy):
        raise PolicyError(f"policy {name} has no evaluator; define cycle() or simulate()")
    for method, leading in (("cycle", ["self"]), ("simulate", ["self", "rng", "n"])):
        try:
            if hasattr(policy, method):
                arguments = inspect.signature(getattr(policy, method)).bind_partial(*leading).arguments
                if arguments.get("rng", "rng") != "rng":
                    raise TypeError
        except (TypeError, ValueError):
            raise PolicyError(f"policy {name}: write def {method}({', '.join(leading)}, PARAMETERS...)") from None


def _check_table(name: str, table: str, kind: type[Table]) -> None:
    with guarding(name, f"to define [{table}]"):
        kind.model_rebuild()
    for key, field in kind.model_fields.items():
        if field.alias or field.validation_alias:
            raise PolicyError(f"policy {name}: {table}.{key} has an alias; name the field as the key is written")
