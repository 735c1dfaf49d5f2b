import itertools
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from store import rules
from store.support import PASSWORD, execute

from optimiser import registry

DATABASES = itertools.count()


@pytest.fixture(scope="session")
def postgres_server():
    """A PostgreSQL server of our own on loopback, as a URL without a database."""
    pytest.importorskip("psycopg", reason="the extra `postgres` is not installed")
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not (initdb := debian[-1] if debian else shutil.which("initdb")):
        pytest.skip("PostgreSQL's server is not installed")
    user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder, socket.socket() as probe:
        if user:
            shutil.chown(folder, user)
        Path(folder, "password").write_text(PASSWORD)
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]

        def call(program, *arguments):
            line = [Path(initdb).with_name(program), "-D", "data", *arguments]
            subprocess.run(line, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL, timeout=120)

        call("initdb", "-U", "team", "--pwfile=password", "--auth=password", "-E", "UTF8", "--no-locale", "--no-sync")
        probe.close()
        settings = f"-h 127.0.0.1 -p {port} -c unix_socket_directories= -c fsync=off"
        call("pg_ctl", "start", "-w", "-l", "log", "-o", settings)
        try:
            yield f"postgresql://team:{PASSWORD}@127.0.0.1:{port}"
        finally:
            call("pg_ctl", "stop", "-m", "immediate")


@pytest.fixture
def postgres(postgres_server):
    """The URL of an empty database."""
    name = f"store{next(DATABASES)}"
    execute(f"{postgres_server}/postgres", f"CREATE DATABASE {name}")
    return f"{postgres_server}/{name}"


@pytest.fixture(params=["sqlite", "postgres"])
def store(request, monkeypatch, tmp_path):
    """A store that does not exist yet, of each kind in turn. It is the default one."""
    location = request.getfixturevalue("postgres") if request.param == "postgres" else str(tmp_path / "store.db")
    monkeypatch.setenv("OPTIMISER_STORE", location)
    return location


@pytest.fixture
def plugins(monkeypatch, tmp_path):
    """Installs the policies of `rules`, and gives their trap."""
    (info := tmp_path / "site" / "rules-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: rules\nVersion: 1.0\n")
    entries = [f"{name.lower()} = store.rules:{name}" for name in ("Bowl", "Dish", "Plate", "Noisy")]
    (info / "entry_points.txt").write_text("\n".join(["[optimiser.policies]", *entries]))
    monkeypatch.syspath_prepend(info.parent)
    monkeypatch.setattr(rules, "TRAP", rules.Trap())
    registry.installed.cache_clear()
    yield rules.TRAP
    registry.installed.cache_clear()
