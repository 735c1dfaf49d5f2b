"""What we assume of Windows, of numba's cache and of a store's address."""

import sqlite3
import sys
from pathlib import Path, PureWindowsPath

import pytest
from wear_problems import STEADY

import optimiser
from optimiser.core.messages.text import command_line
from optimiser.store.address import address_of, sqlite_uri


def test_a_network_path_is_a_uri_that_sqlite_accepts(tmp_path):
    assert sqlite_uri(PureWindowsPath(r"\\plant\data\a b.db")) == "file:////plant/data/a%20b.db"
    assert sqlite_uri(PureWindowsPath(r"C:\a.db")) == "file:///C:/a.db"
    path = PureWindowsPath(tmp_path / "a.db" if tmp_path.drive else f"/{tmp_path}/a.db")
    sqlite3.connect(sqlite_uri(path), uri=True).execute("CREATE TABLE t (x)")
    assert (tmp_path / "a.db").exists()


def test_commands_are_quoted_for_the_shell_at_hand(monkeypatch):
    words = "run", r"C:\my plant\a.toml", r"b\c.db", "x?a=1&b=2"
    monkeypatch.setattr(sys, "platform", "linux")
    assert command_line(*words) == r"run 'C:\my plant\a.toml' 'b\c.db' 'x?a=1&b=2'"
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(*words) == r'run "C:\my plant\a.toml" b\c.db "x?a=1&b=2"'


def test_an_address_is_repeated_with_its_query_and_without_its_password():
    url = "postgresql://team{}@localhost/plant?options=-csearch_path%3Dpumps"
    assert address_of(url.format(":secret") + "&password=secret").argument == url.format("")


@pytest.mark.parametrize("store", ["host=localhost dbname=plant", "sslmode=require dbname = plant", "service=plant"])
def test_libpq_keywords_make_no_file(store):
    with pytest.raises(optimiser.InputError, match="postgresql://"):
        optimiser.run(STEADY, store=store)
    assert not list(Path().iterdir())


def test_a_truncated_cache_is_compiled_again(command, study_file, tmp_path):
    line = f"evaluate {study_file(STEADY)} --policy periodic-inspection --set tau=30 --set xi=1 --cycles 100 --json"
    sound = command(line, NUMBA_CACHE_DIR=str(tmp_path)).json
    (cached,) = tmp_path.rglob("*.nbc")
    cached.write_bytes(cached.read_bytes()[:100])
    assert command(line, NUMBA_CACHE_DIR=str(tmp_path)).json == sound
