"""A fleet's results are the same however it was stopped or shared out, and nothing else is lost to them."""

import math
import subprocess
import sys
import time
from pathlib import Path

import pytest
from fleet_tables import PUMP, write_table

import optimiser
from optimiser import Cycle, InputError, Policy, Real
from optimiser.fleets import batching
from optimiser.models import Lifetime

OUT, JOURNAL = Path("best.csv"), Path("best.csv.unfinished")


def pumps(count):
    rows = [{"lifetime.shape": 1 + i % 37 / 9, "lifetime.scale": 500 + i} for i in range(count)]
    rows[5]["lifetime.scale"] = rows[70]["lifetime.scale"] = -1
    return rows


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(batching, "CHUNK", 40)


def stop_after(count, study=PUMP, **options):
    def progress(_, done, total):
        if done >= count:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        optimiser.fleet(study, "assets.csv", out=OUT, progress=progress, **options)


@pytest.mark.parametrize("stop", [1, 40, 65, 130])
@pytest.mark.usefixtures("small_chunks")
def test_a_stopped_fleet_goes_on_to_the_same_results(stop):
    rows = pumps(130)
    for row in rows[50:70:4]:
        row["policy"] = "minimal-repair"
    whole = optimiser.fleet(PUMP, write_table(rows), out="whole.csv", keep=True)
    stop_after(stop)
    for torn in (OUT, JOURNAL):
        torn.write_bytes(torn.read_bytes() + b'\n{"inputs": "ab')
    counts = []
    resumed = optimiser.fleet(PUMP, "assets.csv", out=OUT, keep=True, progress=lambda _, n, __: counts.append(n))
    assert all(count > stop for count in counts)
    assert (resumed, OUT.read_bytes()) == (whole, Path("whole.csv").read_bytes())
    assert not JOURNAL.exists()


@pytest.mark.usefixtures("small_chunks")
def test_a_file_that_lost_its_end_goes_on_from_what_is_left():
    optimiser.fleet(PUMP, write_table(pumps(130)), out="whole.csv")
    stop_after(100)
    OUT.write_bytes(OUT.read_bytes()[:4000])
    optimiser.fleet(PUMP, "assets.csv", out=OUT)
    assert OUT.read_bytes() == Path("whole.csv").read_bytes()


@pytest.mark.parametrize("change", ["table", "override", "policy", "records"])
@pytest.mark.usefixtures("small_chunks")
def test_rows_from_other_inputs_are_never_mixed_in(change):
    Path("lives.csv").write_text("time\n410\n620\n700\n815\n")
    study, rows = (
        {**PUMP, "lifetime": {"law": "weibull", "data": "lives.csv"}},
        [{"costs.corrective": 2 + i} for i in range(80)],
    )
    write_table(rows)
    stop_after(40, study)
    before = OUT.read_bytes()
    if change == "table":
        write_table(rows[::-1])
    if change == "records":
        Path("lives.csv").write_text("time\n41\n62\n70\n81\n")
    options = {"override": {"overrides": {"costs.preventive": 2}}, "policy": {"policy": "run-to-failure"}}.get(
        change, {}
    )
    with pytest.raises(InputError, match="other inputs"):
        optimiser.fleet(study, "assets.csv", out=OUT, **options)
    assert OUT.read_bytes() == before
    afresh = optimiser.fleet(study, "assets.csv", out=OUT, replace=True, keep=True, **options)
    assert afresh == optimiser.fleet(study, "assets.csv", **options)


def test_only_earlier_results_are_overwritten_and_not_in_silence(caplog):
    table = write_table([{"lifetime.scale": 5}])
    OUT.write_text("my,notes\n")
    with pytest.raises(InputError, match="--replace"):
        optimiser.fleet(PUMP, table, out=OUT)
    assert (OUT.read_text(), JOURNAL.exists()) == ("my,notes\n", False)
    optimiser.fleet(PUMP, table, out=OUT, replace=True)
    optimiser.fleet(PUMP, table, out=OUT)
    assert "replacing the earlier results" in caplog.text
    assert len(OUT.read_text().splitlines()) == 2


@pytest.mark.parametrize(
    ("out", "complaint"),
    [("assets.csv", "own inputs"), ("study.toml", "own inputs"), (".", "ordinary file"), ("no/where.csv", "written")],
)
def test_out_must_be_a_file_of_its_own(study_file, out, complaint):
    with pytest.raises(InputError, match=complaint):
        optimiser.fleet(study_file(PUMP), write_table([{"lifetime.scale": 5}]), out=out, replace=True)


def test_two_fleets_never_share_a_file():
    table = write_table([{"lifetime.scale": 5}])
    with pytest.raises(InputError, match="another fleet"):
        optimiser.fleet(PUMP, table, out=OUT, progress=lambda *_: optimiser.fleet(PUMP, table, out=OUT))


def test_strict_remembers_a_bad_row_from_before_the_stop():
    write_table(pumps(80))
    stop_after(10)
    with pytest.raises(InputError, match="asset A5"):
        optimiser.fleet(PUMP, "assets.csv", out=OUT, strict=True)


def test_a_parameter_that_turns_up_late_gets_its_column():
    rows = [{"policy": "run-to-failure"}, {"policy": "run-to-failure"}, {"policy": "age"}]
    kept = optimiser.fleet(PUMP, write_table(rows), out=OUT, keep=True)
    assert kept == optimiser.fleet(PUMP, "assets.csv")
    assert [line.count(",") for line in OUT.read_text().splitlines()] == [6] * 4


def test_a_killed_fleet_goes_on(study_file):
    table = write_table(
        [{"lifetime.shape": 2 + i / 50, "search.method": "quasi-newton"} for i in range(30)] + pumps(300)
    )
    line = [sys.executable, "-m", "optimiser", "fleet", study_file(PUMP), table, "--out", OUT]
    with subprocess.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (JOURNAL.exists() and JOURNAL.stat().st_size):
            time.sleep(0.002)
        process.kill()
    assert JOURNAL.exists()
    assert optimiser.fleet("study.toml", table, out=OUT) == optimiser.fleet("study.toml", table, out="whole.csv")
    assert OUT.read_bytes() == Path("whole.csv").read_bytes()


class Guess(Policy):
    lifetime: Lifetime

    def space(self):
        return {"s": Real(100, 2000, log=True, limits=[math.inf])}

    def simulate(self, rng, n, s):
        lives = self.lifetime.sample(rng, n)
        return Cycle(cost=1 + 4 * (lives < s), length=lives.clip(max=s))


def test_a_simulated_asset_is_what_solve_gives():
    study = {"lifetime": PUMP["lifetime"], "search": {"precision": 0.02}}
    fleet = optimiser.fleet(
        study, write_table([{"lifetime.scale": 700}, {"lifetime.scale": 900}]), policy=Guess, seed=4
    )
    (alone,) = optimiser.solve(study, overrides={"lifetime.scale": 900}, policy=Guess, seed=4)
    asset = fleet.assets[1]
    # Its search starts from its neighbour's optimum, so the two agree only within the noise.
    assert asset.cost == pytest.approx(alone.cost, abs=alone.stderr / 2)
    assert asset.params == pytest.approx(alone.params, rel=0.1)
    assert fleet.stderr == fleet.assets[0].stderr + asset.stderr > 0


@pytest.mark.usefixtures("small_chunks")
def test_workers_change_nothing():
    table = write_table(pumps(200))
    assert optimiser.fleet(PUMP, table, out=OUT, workers=2) == optimiser.fleet(PUMP, table, out="serial.csv")
    assert OUT.read_bytes() == Path("serial.csv").read_bytes()
