"""The stored form of a study and of its history: strict JSON, under a format version. See docs/store.md."""

import base64
import json
import math
import zlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from optimiser.results import Evaluation, History, Study

FORMAT = 1
SUMMARY_KEY = "optimiser"
HISTORY_KEY = "optimiser:history"
FLOAT_TAG = "$float"


class Unreadable(Exception):
    """A stored study that this release cannot open."""


def encode_study(study: Study) -> dict[str, Any]:
    """The name is left out: Optuna holds it."""
    return {"format": FORMAT, **{key: value for key, value in _encode(study).items() if key != "name"}}


def decode_study(name: str, text: str) -> Study:
    try:
        stored = json.loads(text, object_hook=_decode_float)
        if (written := stored.pop("format")) > FORMAT:
            raise Unreadable(f"study {name!r} has format {written}, from a later release; upgrade optimiser")
        baseline = stored["baseline"] and Evaluation(**_with_tuples(stored["baseline"]))
        return Study(**{**_with_tuples(stored), "name": name, "baseline": baseline})
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise Unreadable(f"study {name!r} is damaged ({error!r}); delete it and run it again") from None


def encode_history(history: History) -> dict[str, Any]:
    # By column, because a grid's columns repeat and so compress well.
    efforts = [] if history.cycles is None else [history.cycles]
    columns = np.vstack([history.points.T, history.costs, *efforts]).astype("<f8")
    return {
        "names": list(history.names),
        "integers": list(history.integers),
        "choices": _encode(history.choices),
        "simulated": bool(efforts),
        "columns": base64.b64encode(zlib.compress(columns.tobytes(), 1)).decode(),
    }


def decode_history(name: str, text: str) -> History:
    try:
        stored = json.loads(text, object_hook=_decode_float)
        numbers = np.frombuffer(zlib.decompress(base64.b64decode(stored["columns"])), "<f8")
        count, simulated = len(stored["names"]), stored["simulated"]
        columns = numbers.reshape(count + 1 + simulated, -1)
        choices = {key: tuple(values) for key, values in stored["choices"].items()}
        names, integers = tuple(stored["names"]), tuple(stored["integers"])
        return History(names, columns[:count].T, columns[count], integers, choices, columns[-1] if simulated else None)
    except (ValueError, TypeError, KeyError, zlib.error) as error:
        raise Unreadable(f"the history of study {name!r} is damaged ({error!r}); run it again") from None


def _encode(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: _encode(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: _encode(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_encode(item) for item in value]
    # JSON has no infinity, and a bare "inf" could be a user's own text.
    return {FLOAT_TAG: str(value)} if isinstance(value, float) and not math.isfinite(value) else value


def _decode_float(stored: dict[str, Any]) -> Any:
    return float(stored[FLOAT_TAG]) if len(stored) == 1 and FLOAT_TAG in stored else stored


def _with_tuples(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in stored.items()}
