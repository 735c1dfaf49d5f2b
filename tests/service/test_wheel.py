"""The service runs from a wheel, outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
from service.servers import PUMP, TOKEN, Server

ROOT = Path(__file__).parents[2]


def test_an_installed_wheel_serves_its_pages_and_does_its_jobs(tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", "install", "--no-compile"]
    subprocess.run([*pip, "--no-deps", "--no-build-isolation", "--no-index", "--target", "site", ROOT], check=True)
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site"), "OPTIMISER_TOKEN": TOKEN}
    with Server(tmp_path, environment=environment) as server:
        for path, words in {"/studies": "No studies are stored yet", "/jobs": "There are no jobs"}.items():
            assert words in server.http.get(path).text
        for path in "/", "/ask", "/ask/age", "/review", "/report.css", "/static/pages.css", "/static/pages.js":
            assert server.http.get(path).status_code == 200
        assert server.result("run", source=PUMP)["studies"][0]["policy"] == "age"
        worker, *_ = psutil.Process(server.process.pid).children()
        assert str(tmp_path / "site") in worker.environ()["PYTHONPATH"]
