"""An accepted job is finished once, whatever is killed, and a bad one fails alone."""

import shutil
from pathlib import Path

import psutil
import pytest
import sqlalchemy as sql
from service.servers import BEST_AGE, LIVES, PUMP, Server, is_gone, until, wayward, with_plugin

import optimiser
from optimiser.store.claims import ClaimLost, storing_for
from optimiser.store.jobs import Jobs, QueueFull
from optimiser.store.service_tables import JOBS, ServiceDatabase
from optimiser.store.uploads import Uploads


@pytest.fixture
def database(store):
    opened = ServiceDatabase(store)
    opened.create_tables()
    yield opened
    opened.close()


def end_leases(store):
    """Saves waiting for them."""
    database = ServiceDatabase(store)
    with database.writing() as connection:
        connection.execute(sql.update(JOBS).values(lease_ends=0))
    database.close()


def worker_at(gate):
    """The process that waits at this gate."""
    note = gate.with_suffix(".pid")
    return psutil.Process(int(until(lambda: note.exists() and note.read_text())))


def names():
    return [study.name for study in optimiser.list_studies()]


def test_a_job_that_is_begun_again_stores_its_study_once(database, store):
    jobs = Jobs(database)
    id = jobs.add("run", "", {}, [], queue_limit=9).id
    first = jobs.claim().claim
    assert jobs.claim() is None
    with storing_for(first):
        optimiser.run(PUMP, policy="age")
    end_leases(store)
    assert jobs.claim(in_hand=[id]) is None
    second = jobs.claim().claim
    assert (names(), jobs.renew(first, None)) == ([], False)
    with storing_for(first), pytest.raises(ClaimLost):
        optimiser.run(PUMP, policy="age")
    with storing_for(second):
        optimiser.run(PUMP, policy="age")
    jobs.finish(first, None, {"result.json": b"1"}, None)
    jobs.finish(second, None, {"result.json": b"2"}, None)
    assert (names(), jobs.get(id).result) == (["study"], 2)


def test_a_study_that_somebody_replaced_outlives_a_new_attempt(database, store):
    jobs = Jobs(database)
    jobs.add("run", "", {}, [], queue_limit=9)
    with storing_for(jobs.claim().claim):
        optimiser.run(PUMP, policy="age", name="pump")
    optimiser.run(PUMP, policy="block", name="pump", replace=True)
    end_leases(store)
    assert jobs.claim()
    assert optimiser.show("pump").policy == "block"


def test_the_queue_has_a_limit_puts_pages_first_and_keeps_its_uploads(database):
    jobs, uploads = Jobs(database), Uploads(database)
    upload = uploads.add("lives.csv", LIVES)
    ids = [jobs.add("fit", "", {}, [upload.id], queue_limit=3, for_page=number == 2).id for number in range(3)]
    with pytest.raises(QueueFull):
        jobs.add("fit", "", {}, [], queue_limit=3)
    assert [jobs.claim().claim.job for _ in ids] == [ids[2], ids[0], ids[1]]
    with pytest.raises(optimiser.InputError, match="needed by a job"):
        uploads.delete(upload.id)
    assert (uploads.delete_older(0), uploads.content(upload.id)) == ([], LIVES)
    assert {jobs.cancel(id).state for id in ids} == {"cancelled"}
    assert uploads.delete_older(0) == [upload.id]


@pytest.mark.parametrize(
    "released", sorted(Path(__file__).parents[1].glob("store/released/*.sqlite")), ids=lambda p: p.stem
)
def test_a_store_of_an_earlier_format_keeps_its_studies(released):
    shutil.copy(released, "optimiser.db")
    before = optimiser.list_studies()
    ServiceDatabase(None).create_tables()
    assert before
    assert optimiser.to_json(optimiser.list_studies()) == optimiser.to_json(before)


def test_jobs_survive_the_killing_of_a_worker_and_of_the_server(tmp_path):
    gate = tmp_path / "gate"
    with Server(tmp_path, "--queue-limit", "2") as server:
        places = [server.send("run", **wayward("gate", gate), name="held")]
        worker = worker_at(gate)
        places += [server.send("run", source=PUMP, policy="age") for _ in range(2)]
        full = server.http.post("/api/jobs/run", json={"source": PUMP})
        assert (full.status_code, full.headers["retry-after"]) == (429, "10")
        worker.kill()
        until(lambda: is_gone(worker))
        gate.with_suffix(".pid").unlink()
        assert worker_at(gate).pid != worker.pid
        orphans = server.kill()
    until(lambda: all(map(is_gone, orphans)))
    gate.touch()
    with Server(tmp_path) as server:
        assert [server.ended(place)["state"] for place in places] == ["done"] * 3
        assert sorted(server.studies()) == ["held", "study", "study-2"]


def test_a_job_that_crashes_hangs_or_swells_fails_alone(tmp_path):
    with Server(tmp_path, "--time-limit", "4", "--memory-limit", "600", "--workers", "2") as server:
        faults = {"crash": "crashed its worker 3 times", "hang": "time limit of 4 s", "swell": "memory limit of 600 MB"}
        places = {kind: server.send("run", **wayward(kind)) for kind in faults}
        assert server.result("run", source=PUMP, policy="age")["studies"][0]["params"]["s"] == pytest.approx(BEST_AGE)
        for kind, words in faults.items():
            assert words in server.ended(places[kind])["error"]["detail"]
        assert list(server.studies()) == ["study"]


def test_a_running_study_is_listed_as_running_and_a_cancelled_one_is_gone(server, tmp_path):
    workers = psutil.Process(server.process.pid).children()
    place = server.send("run", **wayward("crawl", tmp_path / "gate"), name="slow")
    waiting = server.send("run", source=PUMP, name="never begun")
    assert server.http.delete(waiting).json()["state"] == "cancelled"
    assert until(lambda: server.studies().get("slow"))["status"] == "running"
    assert optimiser.show("slow", store=server.store).status == "running"
    assert server.job(place)["progress"]["total"] == 1
    assert "still running" in server.http.get("/study?name=slow").text
    assert server.http.delete(place).json()["state"] == "cancelled"
    server.result("reliability", source=PUMP)
    assert not {"slow", "never begun"} & server.studies().keys()
    assert psutil.Process(server.process.pid).children() == workers


def test_two_servers_share_a_postgresql_store(postgres, tmp_path):
    gate = tmp_path / "gate"
    with Server(tmp_path, store=postgres) as first:
        held = first.send("run", **wayward("gate", gate), name="held")
        worker_at(gate)
        with Server(tmp_path, "--workers", "2", store=postgres) as second:
            assert first.result("fit", data=first.upload(LIVES))["counts"]["failed"] == 5  # by the second's workers
            places = [each.send("run", source=PUMP, policy="age") for each in (first, second) * 6]
            first.kill()
            gate.touch()
            end_leases(postgres)
            assert {second.ended(place)["state"] for place in [held, *places]} == {"done"}
            assert len(second.studies()) == 13
            assert second.http.get("/api/jobs/%00").status_code == 404


def test_jobs_run_on_dask(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    environment, gate = with_plugin(tmp_path), tmp_path / "gate"
    monkeypatch.setenv("PYTHONPATH", environment["PYTHONPATH"])
    monkeypatch.syspath_prepend(tmp_path / "site")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster,
        Server(tmp_path, "--scheduler", cluster.scheduler_address) as server,
    ):
        place = server.send("run", **wayward("gate", gate))
        assert worker_at(gate).ppid() == cluster.workers[0].pid
        gate.touch()
        assert server.ended(place)["result"]["studies"][0]["cost"] == pytest.approx(1)
        assert server.result("fit", data=server.upload(LIVES))["counts"]["failed"] == 5


def test_a_port_in_use_is_explained(server, command):
    reply = command("serve", "--port", server.url.rpartition(":")[2])
    assert (reply.status, "try another --port" in reply.err, Path("optimiser.db").exists()) == (1, True, False)
