"""Recognises Optuna's tables, and has Optuna create them."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

import sqlalchemy as sql

from optimiser.core.messages.errors import InputError, StoreError
from optimiser.store.address import CURE

REVISION = "v3.2.0.a"
"""The revision of Optuna's schema that `rows` is written for. Any other is put to Optuna to judge."""
OPTUNA_TABLES = ("studies", "study_", "trials", "trial_", "version_info", "alembic_version")


def is_there(connection: sql.Connection, label: str) -> bool:
    """Whether the tables are there. Refuses a database that is somebody else's."""
    tables = set(sql.inspect(connection).get_table_names())
    columns = connection.exec_driver_sql("SELECT * FROM studies LIMIT 0").keys() if "studies" in tables else ()
    # Optuna's own tools create the tables one by one, `studies` and `version_info` first.
    begun = all(table.startswith(OPTUNA_TABLES) for table in tables)
    if tables - {"version_info"} and not ("study_name" in columns and (begun or "trial_params" in tables)):
        raise InputError(f"store {label} is some other program's database; {CURE}")
    return {"studies", "study_user_attributes", "alembic_version"} <= tables


def load_optuna() -> None:
    for module in ("optuna.storages", "sqlalchemy.orm", "alembic.migration"):
        import_module(module)


def prepare(connection: sql.Connection, label: str, options: Mapping[str, Any]) -> None:
    """Create what is missing. The caller holds the writers' lock, since of several creators all but one would fail."""
    there = is_there(connection, label)
    if there and connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar() == REVISION:
        return
    from optuna.storages import RDBStorage

    url = connection.engine.url.render_as_string(hide_password=False)
    if connection.dialect.name == "sqlite":
        # SQLite's lock would shut out a second connection.
        lent = _Lent(connection.connection.driver_connection)
        url, options = "sqlite://", {"creator": lambda: lent, "poolclass": sql.StaticPool}
    try:
        RDBStorage(url, engine_kwargs=dict(options), skip_compatibility_check=not there).engine.dispose()
    except RuntimeError as error:
        raise StoreError(f"store {label} cannot be written: {error}") from None


class _Lent:
    """A connection whose borrower cannot end its transaction."""

    def __init__(self, connection: Any) -> None:
        self._connection = connection

    def __getattr__(self, name: str) -> Any:
        return (lambda: None) if name in ("commit", "rollback", "close") else getattr(self._connection, name)
