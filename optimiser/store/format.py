"""The stored form of a study and of its history: strict JSON, under a format version. See docs/store.md."""

import base64
import json
import zlib
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from optimiser.core.messages.diagnostics import Diagnostic
from optimiser.core.results import Evaluation, History, Study
from optimiser.core.serialising import encoded

FORMAT = 3
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {
    1: dict,  # format 2 only adds fields, whose defaults say that they do not apply
    2: dict,  # format 3 adds the diagnostics
}
"""For each earlier format, the step that takes a study's summary to the next."""
SUMMARY_KEY = "optimiser"
HISTORY_KEY = "optimiser:history"
PLAN_KEY = "optimiser:plan"
FLOAT_TAG = "$float"
RELIED_ON: dict[str, Any] = {"policy": str, "params": dict, "cost": int | float, "stderr": int | float, "problem": dict}


class Unreadable(Exception):
    """A stored study that this release cannot open."""


class Entry(NamedTuple):
    """All that is kept of a study."""

    study: Study
    history: History
    plan: Mapping[str, Any] = MappingProxyType({})
    """What `resume` needs and the study itself does not say."""


def decode_entry(name: str, summary: str, history: str, plan: str) -> Entry:
    study = decode_study(name, summary)
    try:
        return Entry(study, decode_history(name, history), dict(_DECODER.decode(plan)))
    except (ValueError, TypeError) as error:
        raise _damaged(f"study {name!r}", error) from None


def encode_study(study: Study) -> dict[str, Any]:
    """The name is left out: Optuna holds it."""
    return {"format": FORMAT, **{key: value for key, value in encode(study).items() if key != "name"}}


def decode_study(name: str, text: str) -> Study:
    try:
        stored = _DECODER.decode(text)
        written = stored.pop("format")
        if written > FORMAT:
            raise Unreadable(f"study {name!r} has format {written}, from a later release; upgrade optimiser")
        for earlier in range(written, FORMAT):
            stored = MIGRATIONS[earlier](stored)
        if not all(isinstance(stored[key], kind) for key, kind in RELIED_ON.items()):
            raise TypeError("a field is of the wrong kind")
        others = {key: Evaluation(**_as_fields(stored[key])) for key in ("baseline", "current") if stored.get(key)}
        return Study(**{**_as_fields(stored), "name": name, **others})
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise _damaged(f"study {name!r}", error) from None


def encode_history(history: History) -> dict[str, Any]:
    # By column, because a grid's columns repeat and so compress well.
    efforts = [] if history.cycles is None else [history.cycles]
    columns = np.vstack([history.points.T, history.costs, *efforts]).astype("<f8")
    return {
        "names": list(history.names),
        "integers": list(history.integers),
        "choices": encode(history.choices),
        "simulated": bool(efforts),
        "columns": base64.b64encode(zlib.compress(columns.tobytes(), 1)).decode(),
    }


def decode_history(name: str, text: str) -> History:
    try:
        stored = _DECODER.decode(text)
        numbers = np.frombuffer(zlib.decompress(base64.b64decode(stored["columns"])), "<f8")
        count, simulated = len(stored["names"]), stored["simulated"]
        columns = numbers.reshape(count + 1 + simulated, -1)
        choices = {key: tuple(values) for key, values in stored["choices"].items()}
        names, integers = tuple(stored["names"]), tuple(stored["integers"])
        return History(names, columns[:count].T, columns[count], integers, choices, columns[-1] if simulated else None)
    except (ValueError, TypeError, KeyError, AttributeError, zlib.error) as error:
        raise _damaged(f"the history of study {name!r}", error) from None


def encode(value: Any) -> Any:
    """In strict JSON's own types."""
    # JSON has no infinity, and a bare "inf" could be a user's own text.
    return encoded(value, lambda number: {FLOAT_TAG: str(number)})


def _decode_float(stored: dict[str, Any]) -> Any:
    return float(stored[FLOAT_TAG]) if len(stored) == 1 and FLOAT_TAG in stored else stored


_DECODER = json.JSONDecoder(object_hook=_decode_float)


def _damaged(what: str, error: Exception) -> Unreadable:
    return Unreadable(f"{what} is damaged ({type(error).__name__}: {error}); restore it, or run it again")


def _as_fields(stored: Mapping[str, Any]) -> dict[str, Any]:
    diagnostics = tuple(Diagnostic(**_with_tuples(each)) for each in stored.get("diagnostics", ()))
    return {**_with_tuples(stored), "diagnostics": diagnostics}


def _with_tuples(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in stored.items()}
