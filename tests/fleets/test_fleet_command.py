"""The command, and the tables that people give it."""

import csv
from pathlib import Path

import openpyxl
import pytest
from fleet_tables import PUMP, write_table

import optimiser

CLEAN = "asset,lifetime.shape,lifetime.scale\nP-1,2.5,1000\nP-2,1,1250.5\nP-3,3.25,800\n"


@pytest.fixture
def fleet(cli, study_file):
    def run(table, options="", study=PUMP):
        Path("assets.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
        return cli(f"fleet {study_file(study)} assets.csv {options}")

    return run


def test_reply_gives_each_asset_and_the_total(fleet):
    reply = fleet(CLEAN + "P-4,2,-4\n", "--json")
    first, never, third, bad = reply.json["assets"]
    assert first == {
        "asset": "P-1",
        "policy": "age",
        "params": {"s": pytest.approx(493.046957)},
        "cost": pytest.approx(0.003462042739),
        "stderr": 0,
        "status": "converged",
    }
    assert never["params"] == {"s": "inf"}
    assert bad == {"asset": "P-4", "error": "lifetime.scale is -4; it should be greater than 0"}
    assert reply.json["total"] == pytest.approx(first["cost"] + 5 / 1250.5 + third["cost"])
    assert (reply.json["count"], reply.json["failed"]) == (4, 1)
    assert "line 5, asset P-4" in reply.err
    assert not Path("optimiser.db").exists()


def test_table_for_people_shows_text_as_text(fleet):
    shown = fleet(CLEAN.replace("P-2", "\x1b[2JP-2")).out
    assert "s = 493" in shown
    assert "Total cost" in shown
    assert "\x1b" not in shown


def test_strict_stops_at_a_bad_row(fleet):
    reply = fleet(CLEAN + "P-4,2,many\n", "--strict")
    assert reply.status == 2
    assert "line 5, asset P-4: lifetime.scale is the text 'many'" in reply.err


def test_a_fault_in_many_rows_gives_few_warnings(fleet):
    reply = fleet(CLEAN + "".join(f"Q{i},2,-1\n" for i in range(300)), "--json")
    assert reply.json["failed"] == 300
    assert len(reply.err.splitlines()) == 51
    assert "250 more" in reply.err


@pytest.mark.parametrize(
    "table",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        "Pumps, north\n\n" + CLEAN + "\n,,\n",
        CLEAN.replace(",", ";").replace(".5", ",5").replace(".25", ",25"),
        CLEAN.replace("asset,lifetime.shape", " Asset ID , Lifetime.Shape").replace("1250.5", '"1,250.5"'),
        "".join(f"{'Serial no.,Location' if 'asset' in line else 'x,Leeds'},{line}\n" for line in CLEAN.splitlines()),
    ],
)
def test_tables_as_people_save_them(fleet, table):
    messy, clean = (fleet(each, "--json").json for each in (table, CLEAN))
    assert {**messy, "diagnostics": []} == clean  # which say how it was read


@pytest.mark.parametrize(
    "table",
    [
        "asset,policy\nnorth.pump,age\nsouth.pump,block\n",
        "asset,lifetime.law,lifetime.shape\nnorth.pump,weibull,\nsouth.pump,weibull,3\n",
        "asset,lifetime.shape\nnorth.pump,steep\nsouth.pump,3\n",
    ],
)
def test_a_row_without_numbers_is_an_asset_and_not_the_header(fleet, table):
    assert [each["asset"] for each in fleet(table, "--json").json["assets"]] == ["north.pump", "south.pump"]


def test_a_key_may_index_a_list():
    unit = {"law": "exponential", "rate": 1}
    study = {"system": {"structure": "series", "components": [unit, unit]}, "costs": {"corrective": 1}}
    fleet = optimiser.fleet(study, write_table([{"system.components.1.rate": rate} for rate in (2, 5)]))
    assert [each.cost for each in fleet.assets] == pytest.approx([3, 6])


def test_a_workbook_is_read():
    book = openpyxl.Workbook()
    for row in [("asset", "lifetime.scale"), (101, 1000), (102, None)]:
        book.active.append(row)
    book.save("assets.xlsx")
    first, second = optimiser.fleet(PUMP, "assets.xlsx").assets
    assert (first.asset, second.asset, first.cost) == ("101", "102", second.cost)


def test_an_ambiguous_number_or_a_ragged_row_is_not_guessed(fleet):
    assets = fleet("asset;lifetime.scale\nA;1.250\nB;900\nC;700;4\n", "--json").json["assets"]
    assert "--decimal" in assets[0]["error"]
    assert "more cells" in assets[2]["error"]
    decided = fleet("asset;lifetime.scale\nA;1.250\nB;1250\n", "--json --decimal comma").json["assets"]
    assert decided[0]["cost"] == decided[1]["cost"]


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ("asset,lifetime.scal\nA,1\n", "did you mean lifetime.scale?"),
        ("asset,lifetime.scale (h)\nA,1\n", "call it lifetime.scale"),
        ("asset,lifetime.scale,Corrective\nA,1,2\n", "call it costs.corrective"),
        ("asset,lifetime.scale,cost.corrective\nA,1,2\n", "did you mean costs.corrective?"),
        ("asset,lifetime.scale,lifetime.scale\nA,1,2\n", "two columns"),
        ("asset,space.t\nA,1\nB,2\n", "space.t is not a parameter"),
        ("asset,site\nA,1\n", "no column overrides"),
        ("asset,lifetime.scale\n", "no assets"),
        ("1,2\n3,4\n", "no header"),
        ("", "empty"),
    ],
)
def test_a_fault_of_the_whole_table_is_refused(fleet, table, complaint):
    reply = fleet(table)
    assert reply.status == 2
    assert "assets.csv: " in reply.err
    assert complaint in reply.err


@pytest.mark.parametrize("lifetime", [PUMP["lifetime"], {"law": "weibull"}])
@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ({"costs": {"preventive": 1}}, "costs.corrective"),
        ({"costs": {"preventive": -1, "corrective": 5}}, "costs.preventive"),
        ({"space": {"t": 1}}, "space.t"),
        ({"policy": "agee"}, "did you mean age?"),
    ],
)
def test_a_fault_of_the_study_file_is_not_blamed_on_the_rows(fleet, lifetime, fault, complaint):
    reply = fleet(CLEAN, study={**PUMP, "lifetime": lifetime, **fault})
    assert reply.status == 2
    assert "study.toml: " in reply.err
    assert complaint in reply.err


def test_a_column_beats_with_which_beats_the_file(fleet):
    reply = fleet("asset,lifetime.scale\nA,2000\nB,\n", "--json --with lifetime.scale=500 --policy run-to-failure")
    first, second = reply.json["assets"]
    assert second["cost"] == pytest.approx(4 * first["cost"])


def test_out_is_safe_in_a_spreadsheet_and_reads_back(fleet):
    table = CLEAN.replace("P-1", "=1+1").replace("P-2", '"two, ""é"""') + "P-4,2,-4\n"
    assert fleet(table, "--json --out best.csv").json == fleet(table, "--json").json
    rows = list(csv.DictReader(Path("best.csv").read_text("utf-8").splitlines()))
    assert list(rows[0]) == ["asset", "policy", "s", "cost", "stderr", "status", "error"]
    assert [row["asset"] for row in rows] == ["'=1+1", 'two, "é"', "P-3", "P-4"]
    assert (rows[1]["s"], rows[3]["cost"]) == ("inf", "")


def test_rates_and_totals_are_not_added():
    software = "{ rate = 1, ratio = 0.9, service_time = 50 }"
    study = {"costs": {"test_fault": 1, "field_fault": 20, "testing": 1, "corrective": 5}}
    rows = [{"software": software}, {"lifetime": '{ law = "exponential", rate = 2 }'}]
    fleet = optimiser.fleet(study, write_table(rows))
    assert (fleet.failed, fleet.total, fleet.assets[1].cost) == (0, None, 10)


def test_units_and_footers_are_no_assets_and_a_bare_name_is_warned_of(fleet):
    reply = fleet(
        "asset,lifetime.scale,costs.corrective\n,hours,EUR\nA,900,5\nB,800,6\nC,700,7\n,,18\n3 records\n", "--json"
    )
    assert [asset["asset"] for asset in reply.json["assets"]] == ["A", "B", "C"]
    assert "line 2: a row with no values" in fleet("asset,lifetime.scale\nNorth plant,\nA,900\nB,800\n").err
