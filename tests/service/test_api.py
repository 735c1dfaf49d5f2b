"""The API gives what the commands give, and keeps to its own description."""

import json
import math
import os
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import tomli_w
from service.servers import BEST_AGE, LIVES, PUMP, TOKEN, Server, wayward

import optimiser
from optimiser.service.api.description import EXAMPLES
from optimiser.service.jobs.commands import COMMANDS


@pytest.fixture(scope="module")
def description(server):
    return server.http.get("/api/openapi.json").json()


def without_times(reply):
    return json.loads(json.dumps(reply), object_hook=lambda each: {k: v for k, v in each.items() if k != "created"})


def test_a_run_is_stored_where_the_command_line_sees_it(server, cli):
    accepted = server.http.post("/api/jobs/run", json={"source": PUMP, "policy": "age", "name": "north/pump 1"})
    assert (accepted.status_code, accepted.json()["state"]) == (202, "queued")
    job = server.ended(accepted.headers["Location"])
    assert job["result"]["studies"][0]["params"]["s"] == pytest.approx(BEST_AGE)
    assert job["progress"]["done"] == job["progress"]["total"]
    Path("pump.toml").write_text(tomli_w.dumps(PUMP))
    assert not cli(
        "run", "pump.toml", "--name", "south", "--with", "costs.corrective=9", "--store", server.store
    ).status
    for route, words in {
        "/api/studies": ["list"],
        "/api/studies/north/pump 1": ["show", "north/pump 1"],
        "/api/compare?name=south&name=north/pump 1": ["compare", "south", "north/pump 1"],
    }.items():
        assert server.http.get(route).json() == cli(*words, "--store", server.store, "--json").json
    assert len(server.http.delete("/api/studies/south").json()["deleted"]) == 3
    assert server.http.get("/api/studies/south").status_code == 404


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_gives_the_library_s_result_in_its_schema(server, description, command):
    job = server.ended(server.send(command, **EXAMPLES[command]))
    expected = optimiser.to_json(getattr(optimiser, command)(**EXAMPLES[command]))
    for study in [*expected.get("studies", []), *(job["result"] or {}).get("studies", [])]:
        study["name"] = ""  # another test may have taken it
    assert without_times(job["result"]) == without_times(expected)
    jsonschema.validate(job, {"$ref": "#/components/schemas/Job", **description})


def test_uploads_stand_wherever_a_file_is_read(server):
    lives = server.upload(LIVES)
    Path("lives.csv").write_bytes(LIVES)
    assert server.result("fit", data=lives) == optimiser.to_json(optimiser.fit("lives.csv"))
    twice = server.result("fit", data=[lives, server.upload(LIVES.replace(b"0,", b"5,"))])
    assert twice["counts"]["failed"] == 10
    source = {**PUMP, "lifetime": {"data": "elsewhere.csv"}, "policy": "age"}
    study_file = server.upload(tomli_w.dumps(source).encode(), "from-file.toml")
    (study,) = server.result("run", source=study_file, overrides={"lifetime.data": lives})["studies"]
    assert (study["name"], study["records"]["lifetime"]["file"]) == ("from-file", "lives.csv")
    assert study["cost"] == pytest.approx(optimiser.solve(source, overrides={"lifetime.data": "lives.csv"})[0].cost)


def test_an_infinity_can_be_sent_as_it_is_received(server):
    result = server.result("evaluate", source=PUMP, policy="age", params={"s": "inf"})
    assert (result["params"], result["cost"]) == ({"s": "inf"}, pytest.approx(5 / 1000 / math.gamma(1.4)))


def test_a_plug_in_is_listed_and_solved(server):
    assert "wayward" in [policy["name"] for policy in server.http.get("/api/policies").json()["policies"]]
    assert server.result("run", **wayward("none"))["studies"][0]["cost"] == pytest.approx(1)


@pytest.mark.parametrize(
    "change",
    [
        {"overrides": {"lifetime.shape": -1}},
        {"overrides": {"lifetime.shape": -1}, "policy": "all"},
        {"overrides": {"costs.corective": 1}},
        {"policy": "agee"},
        {"policy": "minimal-repair"},
        {"name": " "},
    ],
)
def test_bad_input_is_refused_at_once_in_the_library_s_words(server, change):
    arguments = {"source": PUMP, "policy": "age", **change}
    with pytest.raises(optimiser.InputError) as refusal:
        optimiser.run(**arguments)
    reply = server.http.post("/api/jobs/run", json=arguments)
    assert (reply.status_code, reply.headers["content-type"]) == (422, "application/problem+json")
    assert reply.json()["detail"] == str(refusal.value)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (b"{", "not valid JSON"),
        (b"[]", "JSON object"),
        (b"{}", "source is missing"),
        (b'{"source": {}, "sed": 1}', "did you mean seed"),
        (b'{"source": {}, "seed": "1"}', "not of its type"),
        (b'{"source": {"file": "%s"}}' % (b"0" * 32), "no uploaded file"),
        (b'{"source": %s1%s}' % (b'{"a":' * 100, b"}" * 100), "nested"),
    ],
)
def test_a_malformed_body_is_explained(server, body, words):
    reply = server.http.post("/api/jobs/run", content=body)
    assert reply.status_code == 422
    assert words in reply.json()["detail"]


def test_what_only_the_work_finds_fails_the_job(server):
    job = server.ended(server.send("fit", data=server.upload(b"hours\n-5\n", "odd.csv")))
    assert (job["state"], job["result"], job["error"]["status"]) == ("failed", None, 422)
    assert job["error"]["detail"].startswith("odd.csv: ")


def test_old_jobs_and_uploads_can_be_deleted_and_their_studies_stay(server):
    lives = server.upload(LIVES)
    first, second = (server.send("run", source=PUMP, policy="age", name=name) for name in ("kept-1", "kept-2"))
    server.ended(first), server.ended(second)
    assert server.http.delete(first).json()["state"] == "done"
    server.http.delete(first, params={"forget": True})
    assert server.http.get(first).status_code == 404
    for days, is_deleted in (1, False), (0, True):
        assert bool(server.http.delete("/api/jobs", params={"older_than_days": days}).json()["deleted"]) == is_deleted
        files = server.http.delete("/api/files", params={"older_than_days": days}).json()["deleted"]
        assert (lives["file"] in files) == is_deleted
    assert server.http.get(second).status_code == 404
    assert {"kept-1", "kept-2"} <= server.studies().keys()


def test_the_api_keeps_to_its_description(tmp_path):
    # A body of the right shape may still be a bad problem, so a refusal of one is no fault.
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    with Server(tmp_path, "--time-limit", "5") as own:
        own.result("run", source=PUMP, name="pump")
        line = [sys.executable, "-m", "schemathesis.cli", "run", f"{own.url}/api/openapi.json", "--checks", checks]
        line += ["--header", f"Authorization: Bearer {TOKEN}", "--seed", "1", "--generation-database", "none"]
        line += ["--phases", "examples,fuzzing", "--max-examples", "6", "--suppress-health-check", "all"]
        in_utf8 = {**os.environ, "PYTHONUTF8": "1"}
        done = subprocess.run(line, capture_output=True, encoding="utf-8", env=in_utf8, timeout=600)
        assert done.returncode == 0, done.stdout + done.stderr
        assert " passed" in done.stdout
        assert "Exception in ASGI" not in own.log.read_text()
