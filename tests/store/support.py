"""What the store's tests share. Real processes are forked from a server that has done the slow imports."""

import multiprocessing
import os
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import sqlalchemy as sql
from platforms import IS_WINDOWS

import optimiser
from optimiser.store.address import address_of

PASSWORD = "hush-hush-42"
PUMP = {
    "name": "pump",
    "policy": "age",
    "lifetime": {"law": "weibull", "shape": 2.5, "scale": 1000},
    "costs": {"preventive": 1, "corrective": 5},
}
PUMP_AGE = 493.046957
PROCESSES = multiprocessing.get_context("spawn" if IS_WINDOWS else "forkserver")
multiprocessing.set_forkserver_preload(
    [
        *("optimiser.cli", "optimiser.runs.running", "optimiser_policies.replacement", "pytest", "psycopg"),
        *("optuna", "optuna.storages._rdb.models", "alembic.command", "scipy.optimize"),
        *("sqlalchemy.dialects.postgresql", "sqlalchemy.dialects.sqlite"),
    ]
)


def engine(store):
    return sql.create_engine(address_of(store).url, poolclass=sql.NullPool)


def execute(store, statement, **values):
    with engine(store).connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        result = connection.execute(sql.text(statement), values)
        return [tuple(row) for row in result] if result.returns_rows else None


def names(store=None):
    return [study.name for study in optimiser.list_studies(store=store)]


def whole(name, store=None):
    """All that a user can read of a study, but for its name and date, in a form that compares."""
    study, history = optimiser.show(name, store=store), optimiser.history(name, store=store)
    columns = {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in vars(history).items()}
    assert len(history.costs) == study.evaluations
    return replace(study, name="", created=""), columns


def stop_after(evaluations):
    """A `progress` that presses Ctrl-C."""

    def progress(policy, count, cost):
        if count >= evaluations:
            raise KeyboardInterrupt

    return progress


@dataclass
class Ended:
    status: int
    out: str
    err: str


class Process:
    """The command in a process of its own, which first calls `prepare`."""

    def __init__(self, line, prepare=None):
        self._folder = Path(tempfile.mkdtemp(dir="."))
        self.process = PROCESSES.Process(target=_main, args=(line, prepare, self._folder, dict(os.environ)))
        self.process.start()

    def wait(self):
        self.process.join(120)
        self.process.kill()
        texts = [path.read_text() if path.exists() else "" for path in (self._folder / "1", self._folder / "2")]
        return Ended(self.process.exitcode, *texts)


def _main(line, prepare, folder, environment):
    from optimiser.cli import main

    os.environ.clear()
    os.environ.update(environment)
    sys.stdout, sys.stderr = ((folder / stream).open("w", buffering=1) for stream in "12")
    if prepare:
        prepare()
    main(line.split())
