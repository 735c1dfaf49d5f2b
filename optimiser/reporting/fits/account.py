"""Writes the account: the user's own rows, each with what became of it."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from optimiser.core.messages.errors import InputError
from optimiser.output.guard import Target, check_output, check_unedited
from optimiser.output.spreadsheets import write_columns
from optimiser.records.account import Fate
from optimiser.records.table import Records


def check_account_path(target: Target, inputs: Sequence[Path]) -> None:
    if Path(target).suffix.lower() not in (".csv", ".xlsx") and not str(target).startswith("/dev/"):
        raise InputError(f"the account {target} should end in .csv or .xlsx; rename it")
    check_output(target, inputs)
    check_unedited(target, _is_as_written)


def _is_as_written(row: dict[str, str]) -> bool:
    """A fit's account ends with the life, and a review's with the words."""
    return list(row)[-1].endswith(("life", "words")) and bool(row.get("account fate", row.get("fate")))


def account_columns(records: Records, **more: Sequence[Any]) -> list[tuple[str, Sequence[Any]]]:
    """`more` are further columns, with a cell for each row."""
    account, fates = records.account, [fate.key for fate in Fate]
    added: dict[str, Sequence[Any]] = {"line": records.sheet.lines.tolist()}
    if len(records.sources) > 1:
        added["file"] = [str(records.sources[place]) for place in records.file_of_row]
    added["fate"] = [fates[fate] for fate in account.fates.tolist()]
    added["reason"] = [account.reason(row) for row in range(len(records))]
    added["life"] = [None if math.isnan(life) else float(f"{life:.10g}") for life in account.lives.tolist()]
    own = [(records.names[column], records.sheet.columns[column].tolist()) for column in range(records.width)]
    taken = {name.casefold() for name, _ in own}
    return own + [(f"account {name}" if name in taken else name, cells) for name, cells in (added | more).items()]


def write_account(target: Target, records: Records) -> None:
    write_columns(target, {"account": account_columns(records)})
