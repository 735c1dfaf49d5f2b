"""Tells the checkpoint of a run that goes on from that of one that was killed.

A checkpoint names the process that wrote it. On that machine the process shows whether it lives; on any other, it is
taken to for a while.
"""

import json
import os
import socket
import time
from collections.abc import Collection
from contextlib import suppress

import sqlalchemy as sql

from optimiser.store.rows import STUDY_ID

KEY = "optimiser:runner"
SILENT_SECONDS = 120


def mark(connection: sql.Connection, names: Collection[str]) -> None:
    runner = json.dumps({"host": socket.gethostname(), "pid": os.getpid(), "time": time.time()})
    statement = f"INSERT INTO study_system_attributes (study_id, key, value_json) VALUES (({STUDY_ID}), :key, :runner)"
    for name in names:
        connection.execute(sql.text(statement), {"name": name, "key": KEY, "runner": runner})


def unmark(connection: sql.Connection, names: Collection[str]) -> None:
    statement = f"DELETE FROM study_system_attributes WHERE study_id = ({STUDY_ID}) AND key = :key"
    for name in names:
        connection.execute(sql.text(statement), {"name": name, "key": KEY})


def running(connection: sql.Connection) -> set[str]:
    marked = "studies s JOIN study_system_attributes a ON a.study_id = s.study_id AND a.key = :key"
    found = connection.execute(sql.text(f"SELECT s.study_name, a.value_json FROM {marked}"), {"key": KEY})
    return {row.study_name for row in found if _goes_on(row.value_json)}


def _goes_on(text: str) -> bool:
    import psutil

    runner = json.loads(text)
    if runner["host"] != socket.gethostname():
        return bool(time.time() < runner["time"] + SILENT_SECONDS)
    with suppress(psutil.Error):
        process = psutil.Process(runner["pid"])
        # A process that began later has only been given the same number.
        return bool(process.status() != psutil.STATUS_ZOMBIE and process.create_time() <= runner["time"] + 1)
    return False
