"""How studies are named, and how a name selects them."""

from collections.abc import Collection, Sequence
from itertools import count
from typing import Literal, TypeAlias

from optimiser.errors import InputError

OnClash: TypeAlias = Literal["suffix", "refuse", "replace"]
MAX_LENGTH = 400
"""Leaves room for a suffix and a policy within Optuna's 512 characters."""


def check_name(name: str) -> None:
    if not name.strip():
        raise InputError("name is empty; give the study a name")
    if len(name) > MAX_LENGTH:
        raise InputError(f"name has {len(name)} characters; shorten it to {MAX_LENGTH}")
    if any(ord(letter) < 32 or 0x7F <= ord(letter) < 0xA0 or 0xD800 <= ord(letter) < 0xE000 for letter in name):
        raise InputError(f"name {name!r} holds a control character or an undecodable one; remove it")


def full_names(base: str, policies: Sequence[str]) -> list[str]:
    return [base] if len(policies) == 1 else [f"{base}/{policy}" for policy in policies]


def bare_name(name: str, policy: str) -> str:
    return name.removesuffix(f"/{policy}")


def unused(base: str, taken: Collection[str]) -> str:
    """`base`, or else base-2, base-3 and so on: the first that neither is a study nor would select one."""
    stems = {*taken, *(name.rpartition("/")[0] for name in taken)}
    return next(name for number in count(1) if (name := f"{base}-{number}" if number > 1 else base) not in stems)


def refuse_clashes(names: Sequence[str], taken: Collection[str]) -> None:
    if clashes := [name for name in names if name in taken]:
        raise InputError(f"the name {clashes[0]!r} is in use; choose another --name, or overwrite it with --replace")
