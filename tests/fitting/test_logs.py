import tomllib

import numpy as np
import pytest

from optimiser import InputError, fit
from optimiser.output import plotting

TRUTH = {
    "shape": 1,
    "rate": 5,
    "mean": 10,
    "sd": 2,
    "drift": 1.5,
    "per_wear": 0.03,
    "per_age": 0.02,
    "stress_factor": 0.75,
}
THRESHOLD, LEVEL = 11, 2.0


def simulated(units, delta=4, **changes):
    """A log of units that are replaced up to three periods after they fail, or at period 15."""
    rng, p, rows = np.random.default_rng(7), {**TRUTH, **changes}, []
    for unit in range(units):
        wear, failed_for, noticed = 0.0, 0, rng.integers(1, 5)
        for period in range(1, 16):
            if not failed_for:
                reading = rng.normal(p["mean"], p["sd"])
                wear += rng.gamma(p["shape"], 1 / p["rate"])
                survival = np.exp(-p["per_wear"] * wear - p["per_age"] * (period % delta))
                fails = wear >= LEVEL or rng.random() > survival * (p["stress_factor"] if reading >= THRESHOLD else 1)
            if fails:
                failed_for += 1
                reading = rng.normal(p["mean"] + p["drift"] * failed_for, p["sd"])
            rows.append((unit, period, wear, reading, int(fails), int(period % delta == 0)))
            if failed_for == noticed:
                break
    return dict(zip(["unit", "period", "wear", "reading", "failed", "serviced"], zip(*rows, strict=True), strict=True))


def estimate(path, **options):
    return fit(path, log=True, threshold=THRESHOLD, **options)


def test_the_parameters_are_recovered(saved):
    log = simulated(4000)
    result = estimate(saved(**log))
    found = result.fits[0]
    for name, truth in TRUTH.items():
        low, high = found.intervals[name]
        assert abs(found.params[name] - truth) < 0.8 * (high - low) < 0.8 * truth, name
    # Stress kills, so the plain mean of the survivors' readings is far too low.
    assert np.mean(np.array(log["reading"])[np.array(log["failed"]) == 0]) < found.intervals["mean"][0] - 0.1
    assert result.tables["stress"]["threshold"] == THRESHOLD
    assert result.cautions == ()


def test_lives_are_told_apart_without_names_or_periods(saved):
    log = simulated(60)
    expected = pytest.approx(estimate(saved(**log), failure_level=LEVEL).fits[0].params, rel=1e-5, abs=1e-8)
    backwards = {name: cells[::-1] for name, cells in log.items()}
    others = [{name: cells for name, cells in log.items() if name not in gone} for gone in ({"unit"}, {"period"})]
    for other in backwards, *others:
        assert estimate(saved(**other)).fits[0].params == expected


def test_with_no_shocks_the_estimates_rest_on_their_bounds(saved):
    found = estimate(saved(**simulated(100, per_wear=0, per_age=0, stress_factor=1))).fits[0]
    assert [found.params[name] for name in ("per_wear", "per_age", "stress_factor")] == [0, 0, 1]
    assert found.intervals["per_age"][0] == 0 < found.intervals["per_age"][1] < 0.01
    assert 0.9 < found.intervals["stress_factor"][0] < found.intervals["stress_factor"][1] == 1


def test_what_the_log_cannot_show_is_said(saved):
    result = estimate(saved(**simulated(100, delta=1)), fix={"drift": 1})
    assert "per_age cannot be estimated" in result.cautions[0]
    assert {"per_age", "drift"}.isdisjoint(result.fits[0].intervals)


def test_the_tables_can_be_pasted_and_plotted(saved, cli, monkeypatch):
    figures = []
    monkeypatch.setattr(plotting, "save_figure", lambda figure, path: figures.append(figure))
    reply = cli(f"fit {saved(**simulated(80))} --log --threshold 11 --failure-level 2 --plot log.png")
    costs = "[costs]\npreventive = 3\ncorrective = 9\ninspection = 0.1\ncheck = 0.1\nservice = 0.1\ndowntime = 2\n"
    saved(reply.out[reply.out.index("# To paste") :] + costs, "study.toml")
    assert (
        cli("evaluate study.toml --policy inspection-chart --set tau=3 --set xi=1 --set ucl=14 --set delta=2").status
        == 0
    )
    wear, readings = ({line.get_label(): line.get_xydata() for line in axes.lines} for axes in figures[0].axes)
    tables = tomllib.loads(reply.out[reply.out.index("# To paste") :])
    slopes = [np.polyfit(*drawn["fitted mean"].T, 1)[0] for drawn in (wear, readings)]
    assert slopes == pytest.approx([tables["wear"]["shape"] / tables["wear"]["rate"], tables["stress"]["drift"]], 1e-5)
    assert (wear["failure level"][0, 1], readings["threshold"][0, 1]) == (2, 11)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a,1,0.1,9,0,0\na,2,0.2,8,0,0\n", "no failure"),
        ("a,1,0.1,9,0,0\na,3,0.2,8,1,0\n", "line 3: the period '3'"),
        ("a,1,0.1,9,0,0\na,2,,8,1,0\n", "line 3: the wear"),
        ("a,1,0.1,9,0,0\na,2,0.2,8,1,maybe\n", "line 3: serviced is 'maybe'"),
        ("a,1,0.1,9,0,0\na,2,2.5,8,0,0\na,3,2.6,8,1,0\n", "line 3.*failure level"),
    ],
)
def test_bad_logs(saved, rows, words):
    with pytest.raises(InputError, match=words):
        estimate(saved("unit,period,wear,reading,failed,serviced\n" + rows), failure_level=LEVEL)
