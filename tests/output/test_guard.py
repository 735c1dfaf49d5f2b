"""No command writes over a store, a study file or records."""

import errno
import os
import shutil
from pathlib import Path

import openpyxl
import pytest

import optimiser

WRITERS = {
    "list --csv {}": ".csv",
    "compare --csv {}": ".csv",
    "sweep study.toml --vary costs.corrective=5,6 --csv {}": ".csv",
    "sensitivity study.toml --input costs --csv {}": ".csv",
    "fleet study.toml assets.csv --out {} --replace": ".csv",
    "export --out {} --replace": ".json",
    "init age {} --replace": ".txt",
    "report --out {}": ".html",
    "fit records.csv --law weibull --plot {}": ".svg",
    "reliability study.toml --plot {}": ".png",
    "spares study.toml --periods 2 --plot {}": ".pdf",
}


@pytest.fixture(autouse=True)
def files(own_folder, study_file):
    Path("records.csv").write_text("hours\n410\n520\n610\n750\n900\n")
    Path("assets.csv").write_text("asset,costs.corrective\nA,5\n")
    Path("wide.txt").write_text("Stunden;Status\r\n1,5;F\r\n", encoding="utf-16")
    openpyxl.Workbook().save("book.xlsx")
    lifetime = {"law": "weibull", "data": "records.csv"}
    optimiser.run(study_file({"policy": "age", "lifetime": lifetime, "costs": {"preventive": 1, "corrective": 5}}))


@pytest.mark.parametrize(("line", "suffix"), WRITERS.items())
def test_each_writer_spares_what_matters_under_any_name_and_replaces_its_own(cli, line, suffix):
    target = Path(f"target{suffix}")
    for kept in {"records.csv", "wide.txt", "book.xlsx", "optimiser.db", "study.toml"} - {
        "study.toml" * ("init" in line)
    }:
        shutil.copy(kept, target)
        reply = cli(line.format(target))
        assert (reply.status, target.read_bytes()) == (2, Path(kept).read_bytes()), kept
        assert "would be lost" in reply.err
    target.unlink()
    assert [cli(line.format(target)).status for _ in range(2)] == [0, 0]


def test_a_write_that_fails_leaves_the_earlier_file(cli, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left")

    cli("list --csv out.csv")
    before = Path("out.csv").read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in cli("compare --csv out.csv").err
    assert Path("out.csv").read_bytes() == before
    assert not list(Path().glob(".optimiser-*"))
