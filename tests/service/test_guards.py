"""Who may ask, how much, and of which files."""

import http.client
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import httpx
import psutil
import pytest
import tomli_w
from service.servers import LIVES, PUMP, TOKEN

import optimiser
from optimiser.core.confinement import NO_PATHS, confined_to
from optimiser.service.jobs.commands import command
from optimiser.service.jobs.files import name_on_disk

RUN = {"source": PUMP, "policy": "age"}


@pytest.fixture
def stranger(server):
    with httpx.Client(base_url=server.url, trust_env=False) as client:
        yield client


@pytest.fixture
def own_file(server):
    """Good records that are on the server's disk, but were never uploaded."""
    path = server.folder / "private.csv"
    path.write_bytes(LIVES)
    return str(path)


def test_it_listens_on_loopback_alone(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


def test_only_health_needs_no_token(server, stranger):
    assert stranger.get("/api/health").json() == {"version": optimiser.__version__}
    described = server.http.get("/api/openapi.json").json()["paths"]
    routes = [(method, path) for path, methods in described.items() for method in methods if path != "/api/health"]
    routes += [("get", path) for path in ("/", "/studies", "/static/pages.js", "/api/docs", "/api/openapi.json")]
    routes += [("get", f"/api/studies?token={TOKEN}"), ("get", "/?token=wrong")]
    for method, path in routes:
        for headers in {}, {"Authorization": "Bearer wrong"}:
            reply = stranger.request(method, path, headers=headers)
            assert (reply.status_code, reply.json()["status"]) == (401, 401)


def test_a_browser_exchanges_the_token_for_a_cookie(stranger):
    reply = stranger.get(f"/studies?token={TOKEN}&find=a")
    cookie = reply.headers["set-cookie"]
    assert (reply.status_code, reply.headers["location"]) == (303, "/studies?find=a")
    assert ("HttpOnly" in cookie, "SameSite=lax" in cookie, TOKEN in cookie) == (True, True, False)
    policy = stranger.get("/studies").raise_for_status().headers["content-security-policy"]
    assert ("default-src 'none'" in policy, "unsafe" in policy) == (True, False)


def test_a_write_must_come_from_the_server_s_own_pages(server, stranger):
    stranger.get(f"/?token={TOKEN}")
    for headers, status in [
        ({}, 403),
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Origin": server.url}, 202),
        ({"Sec-Fetch-Site": "same-origin"}, 202),
        ({"Origin": "https://plant.test", "Sec-Fetch-Site": "same-origin"}, 202),
    ]:
        assert stranger.post("/api/jobs/reliability", json={"source": PUMP}, headers=headers).status_code == status


@pytest.mark.parametrize(("host", "status"), [("other.test", 400), ("localhost:9", 200), ("plant.test", 200)])
def test_the_host_is_checked(server, host, status):
    assert server.http.get("/api/policies", headers={"Host": host}).status_code == status


def test_no_argument_names_a_path_a_store_a_cluster_or_code(server, own_file):
    fitted = {**PUMP, "lifetime": {"data": own_file}}
    lives, target = server.upload(LIVES), str(server.folder / "written.csv")
    requests = [
        ("run", {"source": own_file}),
        ("run", {"source": fitted}),
        ("run", {"source": {**PUMP, "lifetime": {"data": [lives, own_file]}}}),
        ("run", {"source": {**PUMP, "lifetime": {"data": {"file": own_file}}}}),
        ("run", {"source": {**PUMP, "lifetime": {"data": lives, "register": own_file}}}),
        ("run", {"source": server.upload(tomli_w.dumps(fitted).encode(), "study.toml")}),
        ("run", {**RUN, "overrides": {"lifetime . data": own_file}}),
        ("run", {**RUN, "overrides": {"lifetime": {"data": own_file}}}),
        ("run", {**RUN, "store": target}),
        ("run", {**RUN, "scheduler": server.url.replace("http", "tcp")}),
        ("run", {**RUN, "workers": 2}),
        ("run", {**RUN, "policy": "wayward_rule:Wayward"}),
        ("run", {**RUN, "overrides": {"lifetime.law": "wayward_rule.Wayward"}}),
        ("fit", {"data": [own_file]}),
        ("fit", {"data": lives, "register": own_file}),
        ("fit", {"data": lives, "account": target}),
        ("fit", {"data": lives, "plot": lives}),
        ("sweep", {**RUN, "vary": {"lifetime.data": [own_file]}}),
        ("fleet", {**RUN, "assets": own_file}),
        ("fleet", {**RUN, "assets": {"asset": ["a"], "lifetime.data": [own_file]}}),
        ("plan", {**RUN, "age": 1, "out": target}),
        ("review", {"orders": own_file}),
        ("review", {"orders": {"review": {"orders": own_file}}}),
        ("review", {"orders": lives, "save": target}),
    ]
    for name, arguments in requests:
        assert server.http.post(f"/api/jobs/{name}", json=arguments).status_code == 422, arguments
    assert not Path(target).exists()


def test_no_uploaded_file_names_a_path(server, own_file):
    source = {**PUMP, "lifetime": {"data": server.upload(LIVES)}, "policy": "age"}
    for path in own_file, f"{own_file}.missing":
        assets = server.upload(f"asset,age,lifetime.data\na,1,{path}\n".encode(), "assets.csv")
        review_file = server.upload(tomli_w.dumps({"review": {"orders": path}}).encode(), "review.toml")
        for name, arguments in [
            ("fleet", {"source": source, "assets": assets, "strict": True}),
            ("plan", {"source": source, "assets": assets}),
            ("sweep", {"source": source, "vary": {"lifetime": [{"data": path}]}}),
            ("review", {"orders": review_file}),
        ]:
            assert NO_PATHS in server.ended(server.send(name, **arguments))["error"]["detail"], name


def test_confinement_holds_for_any_spelling_of_a_path():
    for name in "given.csv", "other.csv":
        Path(name).write_bytes(LIVES)
    with confined_to([Path("given.csv")]):
        assert optimiser.fit("given.csv").fits
        for path in "other.csv", "given.csv/../other.csv", Path("other.csv").absolute():
            with pytest.raises(optimiser.InputError, match="only uploaded files"):
                optimiser.fit(path)


def test_an_argument_that_the_library_gains_is_safe(monkeypatch):
    def later(
        table: Any, *, log: str | os.PathLike[str] | None = None, hook: Callable[[], int] = int, count: int = 1
    ) -> int:
        return count

    monkeypatch.setattr(optimiser, "later", later, raising=False)
    body = command("later").body
    assert set(body.model_json_schema()["properties"]) == {"table", "count"}
    with pytest.raises(ValueError, match="table"):
        body.model_validate({"table": "a.csv"})


@pytest.mark.parametrize(("path", "kind"), [("/api/files", "multipart/form-data"), ("/api/jobs/run", "text/plain")])
def test_too_large_a_body_is_refused_before_it_is_sent(server, path, kind):
    connection = http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=20)
    headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": kind, "Content-Length": str(5 * 2**20)}
    connection.request("POST", path, headers=headers)
    assert connection.getresponse().status == 413
    connection.close()


def test_a_body_of_unstated_length_is_cut_off(server):
    assert server.http.post("/api/jobs/run", content=(b" " * 2**20 for _ in range(5))).status_code == 413
    form = [b'--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n', b"x" * 2**21, b"\r\n--b--\r\n"]
    reply = server.http.post(
        "/api/files", content=iter(form), headers={"Content-Type": "multipart/form-data; boundary=b"}
    )
    assert (reply.status_code, "limit of 1 MB" in reply.json()["detail"]) == (413, True)


@pytest.mark.parametrize(
    ("sent", "kept"),
    [
        ("../../up.csv", "up.csv"),
        ("C:\\plant\\Größe.XLSX", "Größe.XLSX"),
        ("..", "upload.txt"),
        ("nul.csv", "_nul.csv"),
        ("a:b?.csv", "a_b_.csv"),
        ("scipy.py", "scipy.py.txt"),
        ("matplotlibrc", "matplotlibrc.txt"),
        ("é" * 190 + ".csv", "é" * 60 + ".csv"),
    ],
)
def test_an_upload_s_name_is_only_a_name(sent, kept):
    assert name_on_disk(sent) == kept


def test_users_text_stays_text_in_pages_and_headers(server):
    name = '<b>"Größe"</b>; 100%'
    server.result("run", **RUN, name=name, tags=["<i>"])
    for path in "/", "/studies", "/jobs", "/study", "/ask/age":
        text = server.http.get(path, params={"name": name, "study": name}).raise_for_status().text
        assert ("&lt;b&gt;" in text, '<b>"' in text, "<i>" in text) == (True, False, False)
    header = server.http.get("/study/file", params={"name": name}).headers["content-disposition"]
    assert header.startswith("attachment; filename=\"_b__Gr__e__-b__ 100_.toml\"; filename*=UTF-8''")
