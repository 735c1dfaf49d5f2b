"""A store that is not one, or that cannot be written."""

import socket
import sqlite3
import sys
import traceback
from functools import partial
from pathlib import Path

import pytest
from platforms import windows_lacks
from store.mishaps import disk_of
from store.support import PASSWORD, PUMP, Process, engine, execute, names

import optimiser
from optimiser import InputError, OptimiserError, StoreError
from optimiser.store import connection, database


@pytest.fixture
def run(cli, study_file, monkeypatch):
    monkeypatch.setattr(connection, "LOCK_SECONDS", 0.1)
    monkeypatch.setattr(database, "BRIEF_SECONDS", 0.1)
    return partial(cli, "run", study_file(PUMP))


@pytest.fixture
def closed_port():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield closed.getsockname()[1]


def assert_shown_but_not_stored(reply, cause):
    assert reply.status == 1
    assert "s = 493" in reply.out
    assert "Stored as" not in reply.out
    assert cause in reply.err
    assert "not stored" in reply.err
    assert "Traceback" not in reply.err


@pytest.mark.parametrize("content", [b"x", b"asset,age\n" * 99, b"SQLite format 3\0" + b"\xff" * 4000])
def test_a_file_that_is_no_database_is_refused_and_unchanged(cli, run, content):
    Path("notes").write_bytes(content)
    for reply in (run("--store", "notes"), cli("list --store notes"), cli("delete a --store notes")):
        assert (reply.status, reply.out) == (2, "")
        assert "store notes is not a database" in reply.err
    assert Path("notes").read_bytes() == content


@pytest.mark.parametrize("table", ["invoices (total INTEGER)", "studies (title TEXT)"])
def test_another_programs_database_gains_no_tables(store, run, table):
    execute(store, f"CREATE TABLE {table}")
    reply = run("--json")
    assert reply.status == 2
    assert "other program's" in reply.err
    with pytest.raises(Exception, match="trials"):
        execute(store, "SELECT * FROM trials")


def test_a_store_that_was_cut_short_is_called_damaged(cli):
    optimiser.run(PUMP)
    (path := Path("optimiser.db")).write_bytes(path.read_bytes()[:9000])
    reply = cli("list")
    assert reply.status == 2
    assert "is damaged" in reply.err


@pytest.mark.parametrize(
    ("location", "words"),
    [
        (".", "is a folder"),
        ("new/", "is a folder"),
        ("no/such.db", "there is no folder"),
        (":memory:", "keep nothing"),
        ("sqlite://", "keep nothing"),
        ("sqlite://two-slashes.db", "cannot be read"),
        ("mysql://127.0.0.1/studies", "cannot be mysql://"),
    ],
)
def test_a_wrong_location_is_bad_input(run, location, words):
    reply = run("--store", location)
    assert (reply.status, reply.out) == (2, "")
    assert words in reply.err
    assert [path.name for path in Path().iterdir()] == ["study.toml"]


@pytest.mark.parametrize(
    "name", [pytest.param("a?b.db", marks=windows_lacks("? in a name")), "a b#d%20{e}.db", "泵.db"]
)
def test_any_file_name_will_do(name):
    optimiser.run(PUMP, store=Path(name))
    assert [path.name for path in Path().iterdir()] == [name]
    assert names(name) == ["pump"]


def test_a_url_and_an_empty_file_will_do():
    Path("empty.db").touch()
    optimiser.run(PUMP, store="sqlite:///empty.db")
    assert names("empty.db") == ["pump"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [('"format": 3', '"format": 99', "later release"), ('"cost": ', '"cost": "x", "y": ', "damaged")],
)
def test_an_unreadable_study_spoils_no_other(store, cli, old, new, words):
    optimiser.run(PUMP)
    execute(store, "UPDATE study_user_attributes SET value_json = REPLACE(value_json, :old, :new)", old=old, new=new)
    optimiser.run(PUMP)
    listed, shown = cli("list --json"), cli("show pump")
    assert [study["name"] for study in listed.json["studies"]] == ["pump-2"]
    assert shown.status == 2
    assert words in listed.err
    assert words in shown.err
    assert optimiser.delete("pump") == ["pump"]


def test_the_tables_of_a_later_optuna_are_read_but_not_written(store, run):
    optimiser.run(PUMP)
    execute(store, "UPDATE alembic_version SET version_num = 'v99'")
    assert_shown_but_not_stored(run(), "updating optuna")
    assert names() == ["pump"]


def test_a_locked_store(store, run, cli):
    optimiser.run(PUMP)
    with engine(store).connect() as other:
        other.exec_driver_sql("LOCK TABLE studies" if "://" in store else "BEGIN EXCLUSIVE")
        assert_shown_but_not_stored(run(), "locked")
        assert "locked" in cli("list").err
    assert names() == ["pump"]


def test_a_writer_that_falls_asleep_loses_the_servers_lock(postgres, monkeypatch):
    optimiser.run(PUMP, store=postgres)
    monkeypatch.setattr(connection, "SILENT_SECONDS", 0.5)
    with pytest.raises(StoreError), connection.Database(postgres).writing():  # noqa: PT012
        monkeypatch.setattr(connection, "SILENT_SECONDS", 30)
        optimiser.run(PUMP, store=postgres)
    assert names(postgres) == ["pump", "pump-2"]


def test_a_read_only_store(store, run):
    optimiser.run(PUMP)
    if "://" in store:
        execute(store, f"ALTER DATABASE {store.rpartition('/')[2]} SET default_transaction_read_only = on")
    else:
        with Path(store).open("r+b") as file:  # root ignores permissions, but not a "write version" above 2
            file.seek(18)
            file.write(b"\3")
    assert_shown_but_not_stored(run(), "read-only")
    assert names() == ["pump"]


@windows_lacks("limit on a file's size")
@pytest.mark.parametrize("exists", [False, True])
def test_a_disk_that_fills_keeps_the_old_study(study_file, exists):
    before = optimiser.run(PUMP, overrides={"search.budget": 5}) if exists else []
    room = Path("optimiser.db").stat().st_size if exists else 20_000
    assert_shown_but_not_stored(Process(f"run {study_file(PUMP)} --replace", partial(disk_of, room)).wait(), "full")
    assert optimiser.list_studies() == before
    assert optimiser.run(PUMP, replace=True) == optimiser.list_studies()


def test_a_full_database(run, monkeypatch):
    def connect(*arguments, connect=sqlite3.connect, **options):
        (limited := connect(*arguments, **options)).execute("PRAGMA max_page_count = 1")
        return limited

    optimiser.run(PUMP, overrides={"search.budget": 5})
    monkeypatch.setattr(sqlite3, "connect", connect)
    assert_shown_but_not_stored(run(), "disk is full; free some space")
    assert names() == ["pump"]


def test_an_unreachable_server(run, closed_port):
    pytest.importorskip("psycopg")
    url = f"postgresql://team:{PASSWORD}@127.0.0.1:{closed_port}/studies"
    assert_shown_but_not_stored(run("--store", url), "refused")
    with pytest.raises(StoreError) as raised:
        optimiser.run(PUMP, store=url)
    assert [study.name for study in raised.value.studies] == ["pump"]


def test_a_server_that_never_answers():
    pytest.importorskip("psycopg")
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(StoreError, match="timeout"):
        names(f"postgresql://127.0.0.1:{mute.getsockname()[1]}/studies?connect_timeout=2")


def test_a_missing_driver_names_the_extra(monkeypatch, closed_port):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(InputError, match=r"maintenance-optimiser\[postgres\]"):
        names(f"postgresql://127.0.0.1:{closed_port}/studies")


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://team:hush@{host}/studies",
        "postgres://team:hush@{host}/studies",
        "postgresql://team:hush@hush@{host}/studies",
        "postgresql://team:hush%40hush%2F@{host}/studies",
        "postgresql://team:hush/hush#hush@{host}/studies",
        "postgresql://team@{host}/studies?password=hush",
        "postgresql://team@{host}/studies?password=hush&hush=hush",
        "postgresql://{host}/studies?password=hush@{host}",
        "postgresql://team@{host}/studies?sslpassword=hush&sslmode=hush",
        "postgresql://team@{host}/studies&password=hush",
        "postgresql://team@{host}/studies;password=hush",
        "postgresql://team:hush",
        "postgresql+unknown://team:hush@{host}/studies",
        "postgresql+psycopg2://team:hush@{host}/studies",
        "postgresq://team:hush@{host}/studies",
        "postgresql:/team:hush@{host}/studies",
        "postgresql//team:hush@{host}/studies",
        "jdbc:postgresql://{host}/studies?password=hush",
        "team:hush@{host}/studies",
        "host=127.0.0.1 user=team password=hush",
    ],
)
def test_no_error_shows_a_password(url, closed_port, monkeypatch):
    psycopg = pytest.importorskip("psycopg")

    def connect(*arguments, connect=psycopg.connect, **options):
        assert (options["host"], options["port"]) == ("127.0.0.1", closed_port), "the URL was misread"
        return connect(*arguments, **options)

    monkeypatch.setattr(psycopg, "connect", connect)
    with pytest.raises(OptimiserError) as raised:
        optimiser.run(PUMP, policy="run-to-failure", store=url.format(host=f"127.0.0.1:{closed_port}"))
    assert "hush" not in "".join(traceback.format_exception(raised.value, limit=0))
    assert not list(Path().iterdir())


def test_a_schema_of_its_own_beside_other_tables(postgres):
    execute(postgres, "CREATE TABLE invoices (total INTEGER); CREATE SCHEMA maintenance")
    url = f"{postgres}?options=-csearch_path%3Dmaintenance"
    assert optimiser.run(PUMP, store=url) == optimiser.list_studies(store=url)
    assert execute(postgres, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'") == [("invoices",)]


def test_a_password_opens_the_store_and_is_neither_shown_nor_stored(postgres, run, cli):
    in_query = postgres.replace(f":{PASSWORD}", "") + f"?password={PASSWORD}"
    replies = [run("--store", in_query), cli("show", "pump", "--store", postgres)]
    replies += [cli("show", "nothing", "--store", url) for url in (postgres, in_query)]
    replies += [run("--store", postgres.replace(PASSWORD, "hush-wrong")), run("--store", f"{postgres}x")]
    assert [reply.status for reply in replies] == [0, 0, 2, 2, 1, 1]
    assert "authentication failed" in replies[4].err
    assert "does not exist" in replies[5].err
    tables = execute(postgres, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
    assert "hush" not in str([replies, [execute(postgres, f"SELECT * FROM {table}") for (table,) in tables]])


def test_a_second_role_needs_the_grants_in_the_manual(postgres):
    optimiser.run(PUMP, name="mine", store=postgres)
    execute(postgres, f"CREATE ROLE colleague LOGIN PASSWORD '{PASSWORD}'")
    theirs = postgres.replace("team:", "colleague:")
    with pytest.raises(StoreError, match="must grant"):
        names(theirs)
    for line in (Path(__file__).parents[2] / "docs" / "store.md").read_text(encoding="utf-8").splitlines():
        if line.startswith("GRANT"):
            execute(postgres, line)
    optimiser.run(PUMP, name="mine", replace=True, store=theirs)
    assert names(theirs) == ["mine"]
