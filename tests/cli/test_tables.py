import os
import sys
from pathlib import Path

import pytest
from analysis_problems import PUMP

import optimiser
from optimiser.cli.output import print_table

NAMES = ["=1+1", '@a,"b"', "[bold red]x[/]", "泵 é"]


@pytest.mark.parametrize("line", ["list", "compare"])
def test_users_text_stays_text(cli, read_csv, line):
    for name in NAMES:
        optimiser.run(PUMP, name=name, tags=["-2+3", "\x1b[31m\nred"], policy="run-to-failure")
    out = cli(f"{line} --csv table.csv").out
    assert all(name in out for name in NAMES)
    assert "\x1b" not in out
    rows = read_csv("table.csv")
    assert [row["name"] for row in rows] == ["'=1+1", '\'@a,"b"', *NAMES[2:]]
    assert rows[0]["tags"].startswith("'-2+3 | ")
    assert Path("table.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_csv_keeps_every_digit_and_gives_each_parameter_a_column(read_csv):
    studies = optimiser.run(PUMP, policy=["age", "run-to-failure"])
    optimiser.list_studies(csv="table.csv")
    age, never = read_csv("table.csv")
    assert (float(age["cost"]), float(age["params.s"])) == (studies[0].cost, studies[0].params["s"])
    assert (float(age["near_optimal.s.low"]), never["params.s"]) == (studies[0].near_optimal["s"][0], "")


@pytest.mark.parametrize("target", ["optimiser.db", "study.toml", "failures.csv", "nowhere/table.csv", "."])
def test_no_table_is_written_over_the_inputs(cli, study_file, records, target):
    optimiser.run(PUMP)
    file = study_file(records)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for line in (f"sweep {file} --vary costs.corrective=5", f"sensitivity {file}"):
        assert cli(f"{line} --csv {target}").status == 2
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_columns_line_up_around_wide_letters(capsys):
    print_table(["name", "cost"], [["泵泵泵", "1"], ["a\nb", "20"]], right=["cost"])
    assert capsys.readouterr().out.splitlines() == ["name     cost", "─" * 13, "泵泵泵      1", "a\\nb       20"]


def test_a_short_table_folds_to_fit_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setattr(os, "environ", {"COLUMNS": "30", "TERM": "xterm"})
    print_table(["name", "words"], [["a", "word " * 12]])
    out = capsys.readouterr().out
    assert out.count("word ") == 12
    assert max(line.count("word ") for line in out.splitlines()) < 6
