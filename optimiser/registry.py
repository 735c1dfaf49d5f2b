"""Finds policies through the entry-point group, and loads each only when it is asked for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from types import NoneType, UnionType
from typing import Union, get_args, get_origin

from optimiser.errors import InputError, PolicyError
from optimiser.policy import Policy, evaluators
from optimiser.tables import Table
from optimiser.text import nearest

GROUP = "optimiser.policies"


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


def distribution_of(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else ""


@cache
def load(name: str) -> Plugin:
    if name not in installed():
        raise InputError(f"policy {name!r} is not installed; {nearest(name, installed())}")
    entry, *rivals = installed()[name]
    if rivals:
        owners = " and ".join(map(distribution_of, installed()[name]))
        raise PolicyError(f"policy {name} is claimed by {owners}; uninstall all but one")
    try:
        policy = entry.load()
    except (Exception, SystemExit) as error:
        raise PolicyError(f"policy {name} cannot be imported: {type(error).__name__}: {error}") from error
    return Plugin(
        name, policy, tables_of(name, policy), distribution_of(entry), entry.dist.version if entry.dist else ""
    )


def find(policy: str | type[Policy]) -> Plugin:
    """An installed policy by its name, or a class given directly, which is named after itself: MyRule is my-rule."""
    if isinstance(policy, str):
        return load(policy)
    for name, entries in installed().items():
        if any(entry.value == f"{policy.__module__}:{getattr(policy, '__qualname__', '')}" for entry in entries):
            return load(name)
    name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "-", getattr(policy, "__name__", type(policy).__name__)).lower()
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
    if not evaluators(policy):
        raise PolicyError(f"policy {name} has no evaluator; define cycle() or simulate()")
    tables = {}
    for table, field in policy.model_fields.items():
        options = get_args(field.annotation) if get_origin(field.annotation) in (Union, UnionType) else ()
        kind, *others = [option for option in options if option is not NoneType] or [field.annotation]
        if others or not (isinstance(kind, type) and issubclass(kind, Table)):
            raise PolicyError(f"policy {name}: the field {table} should be one subclass of optimiser.Table, or None")
        tables[table] = kind
    return tables
