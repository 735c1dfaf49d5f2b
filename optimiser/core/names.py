"""How studies are named, and how a name selects them."""

from collections.abc import Collection, Sequence
from itertools import count
from typing import Literal, TypeAlias

from optimiser.core.messages.errors import InputError

OnClash: TypeAlias = Literal["suffix", "refuse", "replace", "join"]
"""What to do if a name is in use. "join" adds studies to a run that is stored already, and overwrites none."""
MAX_STORED_LENGTH = 512
MAX_LENGTH = 400
"""The longest name that a user may give, which leaves room for a suffix and a policy."""


def check_name(name: str, most: int = MAX_LENGTH) -> None:
    if not name.strip():
        raise InputError("name is empty; give the study a name")
    if len(name) > most:
        raise InputError(f"name has {len(name)} characters; shorten it to {most}")
    if any(ord(letter) < 32 or 0x7F <= ord(letter) < 0xA0 or 0xD800 <= ord(letter) < 0xE000 for letter in name):
        raise InputError(f"name {name!r} holds a control character or an undecodable one; remove it")


def full_names(base: str, policies: Sequence[str], several: bool = False) -> list[str]:
    return [base] if len(policies) == 1 and not several else [f"{base}/{policy}" for policy in policies]


def bare_name(name: str, policy: str) -> str:
    return name.removesuffix(f"/{policy}")


def unused(base: str, taken: Collection[str]) -> str:
    """`base`, or else base-2, base-3 and so on: the first that neither is a study nor would select one."""
    stems = {*taken, *(name.rpartition("/")[0] for name in taken)}
    names = (f"{base}-{number}" if number > 1 else base for number in count(1))
    return next(name for name in names if name not in stems)
