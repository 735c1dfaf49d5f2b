"""A study as rows of Optuna's tables.

Optuna's own calls commit one by one and retry after a rollback, so they cannot make a write all or nothing.
"""

import json
import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sql

from optimiser.store import format
from optimiser.store.format import Entry
from optimiser.store.trials import Trial, leading_trials

STUDY_TABLES = ("trials", "study_directions", "study_user_attributes", "study_system_attributes", "studies")
TRIAL_TABLES = (
    "trial_params",
    "trial_values",
    "trial_user_attributes",
    "trial_system_attributes",
    "trial_intermediate_values",
    "trial_heartbeats",
)
KEYS = {"summary": format.SUMMARY_KEY, "history": format.HISTORY_KEY, "plan": format.PLAN_KEY}
WITH_SUMMARY = "studies s JOIN study_user_attributes a ON a.study_id = s.study_id AND a.key = :summary"
STUDY_ID = "SELECT study_id FROM studies WHERE study_name = :name"


def names(connection: sql.Connection) -> set[str]:
    """Of every study, Optuna's own too."""
    return set(connection.scalars(sql.text("SELECT study_name FROM studies")))


def summaries(connection: sql.Connection) -> dict[str, str]:
    query = sql.text(f"SELECT s.study_name, a.value_json FROM {WITH_SUMMARY} ORDER BY s.study_id")
    return {row.study_name: row.value_json for row in connection.execute(query, KEYS)}


def summary(connection: sql.Connection, name: str) -> str | None:
    query = sql.text(f"SELECT a.value_json FROM {WITH_SUMMARY} WHERE s.study_name = :name")
    return connection.execute(query, {**KEYS, "name": name}).scalar()


def texts(connection: sql.Connection, name: str) -> Sequence[str] | None:
    """The summary, history and plan, in one query so that they belong together."""
    history = (
        "SELECT h.value_json FROM trials t JOIN trial_system_attributes h ON h.trial_id = t.trial_id"
        " WHERE t.study_id = s.study_id AND h.key = :history ORDER BY t.number DESC LIMIT 1"
    )
    plan = "SELECT p.value_json FROM study_system_attributes p WHERE p.study_id = s.study_id AND p.key = :plan"
    columns = f"a.value_json, COALESCE(({history}), ''), COALESCE(({plan}), '{{}}')"
    query = sql.text(f"SELECT {columns} FROM {WITH_SUMMARY} WHERE s.study_name = :name")
    return connection.execute(query, {**KEYS, "name": name}).first()


def insert(connection: sql.Connection, name: str, entry: Entry) -> str:
    """Returns the summary as it was stored."""
    _insert(connection, "studies", [{"study_name": name}])
    study = {"study_id": connection.scalar(sql.text(STUDY_ID), {"name": name})}
    text = _json(format.encode_study(entry.study))
    plan = [{**study, "key": format.PLAN_KEY, "value_json": _json(format.encode(entry.plan))}] if entry.plan else []
    _insert(connection, "study_directions", [{**study, "direction": "MINIMIZE", "objective": 0}])
    _insert(connection, "study_user_attributes", [{**study, "key": format.SUMMARY_KEY, "value_json": text}])
    _insert(connection, "study_system_attributes", plan)
    last = _insert_trials(connection, study, leading_trials(entry.study, entry.history))
    history = _json(format.encode_history(entry.history))
    _insert(connection, "trial_system_attributes", [{**last, "key": format.HISTORY_KEY, "value_json": history}])
    return text


def delete(connection: sql.Connection, doomed: Sequence[str]) -> None:
    trials = f"SELECT trial_id FROM trials WHERE study_id = ({STUDY_ID})"
    statements = [f"DELETE FROM {table} WHERE trial_id IN ({trials})" for table in TRIAL_TABLES]
    statements += [f"DELETE FROM {table} WHERE study_id = ({STUDY_ID})" for table in STUDY_TABLES]
    for statement in statements if doomed else ():
        connection.execute(sql.text(statement), [{"name": name} for name in doomed])


def _insert_trials(connection: sql.Connection, study: Mapping[str, Any], trials: Sequence[Trial]) -> dict[str, Any]:
    """Returns the key of the last."""
    now = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S.%f}"
    done = {**study, "state": "COMPLETE", "datetime_start": now, "datetime_complete": now}
    _insert(connection, "trials", [{**done, "number": number} for number in range(len(trials))])
    query = sql.text("SELECT trial_id FROM trials WHERE study_id = :study_id ORDER BY number")
    keys = [{"trial_id": trial_id} for trial_id in connection.scalars(query, study)]
    values, params, notes = [], [], []
    for key, trial in zip(keys, trials, strict=True):
        kind = {math.inf: "INF_POS", -math.inf: "INF_NEG"}.get(trial.cost, "FINITE")
        values.append({**key, "objective": 0, "value": trial.cost if kind == "FINITE" else None, "value_type": kind})
        for name, (value, distribution) in trial.params.items():
            params.append({**key, "param_name": name, "param_value": value, "distribution_json": _json(distribution)})
        notes += [{**key, "key": name, "value_json": _json(text)} for name, text in trial.notes.items()]
    _insert(connection, "trial_values", values)
    _insert(connection, "trial_params", params)
    _insert(connection, "trial_user_attributes", notes)
    return keys[-1]


def _insert(connection: sql.Connection, table: str, rows: Sequence[Mapping[str, Any]]) -> None:
    if rows:
        columns, places = ", ".join(rows[0]), ", ".join(f":{column}" for column in rows[0])
        connection.execute(sql.text(f"INSERT INTO {table} ({columns}) VALUES ({places})"), rows)


def _json(value: object) -> str:
    return json.dumps(value, allow_nan=False)
