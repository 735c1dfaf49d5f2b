"""Work orders, groups, modes, conditions, repairs and totals, against lives and likelihoods worked out apart."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
from scipy import optimize, stats

import optimiser

START, END = date(2015, 1, 1), 3000


def work_orders(seed=1, assets=25):
    """Rows of asset, day and kind, in no order; and the lives in them, each with whether it failed."""
    rng, rows, lives = np.random.default_rng(seed), [], []
    for asset in range(assets):
        day = int(rng.integers(300))
        rows.append((f"P-{asset}", day, "preventive"))
        while True:
            life = min(1 + int(500 * rng.weibull(2.5)), 600)
            lives.append((min(life, END - day), life < 600 and day + life <= END))
            if (day := day + life) > END:
                break
            rows.append((f"P-{asset}", day, "failed" if life < 600 else "preventive"))
    return [rows[index] for index in rng.permutation(len(rows))], np.array([life for life in lives if life[0]])


def weibull_of(times, failed):
    data = stats.CensoredData.right_censored(times, ~np.asarray(failed, bool))
    shape, _, scale = stats.weibull_min.fit(data, 2, floc=0, scale=np.mean(times))
    return pytest.approx({"shape": shape, "scale": scale}, rel=2e-4)


def law_of(fit):
    return {name: fit.params[name] for name in ("shape", "scale")}


@pytest.mark.parametrize(
    ("header", "failed", "planned", "written"),
    [
        ("Order,Equipment,Basic start date,Order Type,Total act.costs", "PM01", "PM02", "%d.%m.%Y"),
        ("WONUM,ASSETNUM,ACTFINISH,WORKTYPE,ACTTOTALCOST", "CM", "PM", "%Y-%m-%d %H:%M"),
        ("no,asset,date,event,cost", "Breakdown", "planned", "%m/%d/%Y"),
    ],
)
def test_an_export_gives_the_law_of_its_lives(saved, header, failed, planned, written):
    rows, lives = work_orders()
    kinds = {"failed": f"{failed},900", "preventive": f"{planned},200"}
    lines = [
        f"{4000100 + number},{asset},{START + timedelta(day):{written}},{kinds[kind]}"
        for number, (asset, day, kind) in enumerate(rows)
    ]
    result = optimiser.fit(
        saved("\n".join([header, *lines])), law="weibull", as_of=START + timedelta(END), plot="a.png"
    )
    assert law_of(result.fits[0]) == weibull_of(*lives.T)
    assert result.tables["costs"] == {"preventive": 200, "corrective": 900}
    assert all(part in result.summary for part in ("25 assets", f"{lives[:, 1].sum()} failures"))


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        ("asset,date,event\nA,2020-01-01,PM\nA,2020-06-01,CM\n", {}, "as.of"),
        ("asset,date,event\nA,01/02/2020,PM\nA,03/04/2020,CM\n", {"as_of": "2021-01-01"}, "date.order"),
        ("asset,time,event\nA,10,failed\nA,20,end\nA,30,failed\n", {}, "line 4"),
        ("asset,time,event\nA,10,failed\nA,20,ZX9\nA,30,end\n", {}, "ZX9"),
        ("time,code\n10,SEAL\n20,SEAL\n", {"where": {"code": "SHAFT"}}, "SHAFT"),
        ("time,load\n10,1\n20,1\n35,1\n", {"conditions": ["load"], "columns": {"time": "time"}}, "load"),
        ("time,a,b\n10,1,2\n20,2,4\n35,4,8\n18,3,6\n", {"conditions": ["a", "b"]}, "b"),
    ],
)
def test_what_cannot_be_read_is_named(saved, text, options, complaint):
    with pytest.raises(optimiser.InputError, match=complaint):
        optimiser.fit(saved(text), **options)


FLEET = """Equipment,Maker,time,Order type,Code
A,X,10,CM,seal
A,X,30,CM,shaft
A,X,100,end,
B,X,50,CM,seal
B,X,100,end,
C,Y,20,CM,seal
C,Y,400,end,
"""


@pytest.mark.parametrize(
    ("column", "rates"),
    [
        ("Maker", {"X": 3 / 200, "Y": 1 / 400}),
        ("Equipment", {"A": 2 / 100, "B": 1 / 100, "C": 1 / 400}),
        ("Code", {"seal": 3 / 600, "shaft": 1 / 600}),
        ("Order type", {"CM": 4 / 600}),
    ],
)
def test_a_kind_of_asset_has_its_own_running_time_and_a_kind_of_failure_has_that_of_all(saved, column, rates):
    groups = optimiser.fit(saved(FLEET), by=column, law="exponential").groups
    assert {each.group: each.fits[0].params["rate"] for each in groups} == pytest.approx(rates)
    for value, rate in rates.items():
        (fit,) = optimiser.fit("records.csv", where={column: value}, law="exponential").fits
        assert fit.params["rate"] == pytest.approx(rate)


def test_an_empty_column_of_kinds_draws_a_warning(saved):
    orders = saved("asset,date,work type\nA,2020-01-01,\nA,2020-06-01,\nA,2021-02-01,\n")
    assert "every row is a failure" in optimiser.fit(orders, law="exponential", as_of="2021-05-01").cautions[0]


def two_kinds():
    rng = np.random.default_rng(5)
    return 100 * rng.weibull(8, 60), 400 * rng.weibull(6, 60)


def test_groups_are_fitted_apart_and_pooling_them_draws_a_warning():
    short, long = two_kinds()
    records = {"time": [*short, *long, 50], "maker": ["A"] * 60 + ["B"] * 60 + ["C"]}
    first, second, thin = optimiser.fit(records, by="maker", law="weibull", plot="groups.svg").groups
    assert (law_of(first.fits[0]), law_of(second.fits[0])) == (weibull_of(short, [1] * 60), weibull_of(long, [1] * 60))
    assert (thin.fits, bool(thin.error)) == ((), True)
    assert optimiser.fit(records, where={"maker": "a"}, law="weibull").fits == first.fits
    assert any("maker" in caution and "by" in caution for caution in optimiser.fit(records).cautions)


def test_modes_censor_each_other_and_make_a_series_system():
    rng = np.random.default_rng(6)
    seal, shaft = 100 * rng.weibull(1.5, 150), 110 * rng.weibull(6, 150)
    times, modes = np.minimum(np.minimum(seal, shaft), 120), np.where(seal < shaft, "seal", "shaft")
    records = {"time": times, "mode": np.where(times == 120, "running", modes)}
    laws = {each.group: law_of(each.fits[0]) for each in optimiser.fit(records, modes="mode", law="weibull").groups}
    assert laws == {mode: weibull_of(times, records["mode"] == mode) for mode in ("seal", "shaft")}
    problem = {"lifetime": {"data": records, "modes": "mode", "law": "weibull"}}
    spent = sum((70 / law["scale"]) ** law["shape"] for law in laws.values())
    assert optimiser.reliability(problem, at=[70]).points[0].reliability == pytest.approx(math.exp(-spent), rel=1e-6)
    (study,) = optimiser.solve({**problem, "costs": {"preventive": 1, "corrective": 9}}, policy="age", draws=30)
    assert study.intervals["s"][0] < study.params["s"] < study.intervals["s"][1]


def test_conditions_against_a_likelihood_and_in_a_fleet():
    rng = np.random.default_rng(7)
    load, is_wet = rng.uniform(0, 2, 400), rng.random(400) < 0.5
    times = 100 * (rng.exponential(size=400) / np.exp(0.9 * load + 0.5 * is_wet)) ** (1 / 2.5)

    def deviance(x):
        scales = np.exp(x[1] - (x[2] * load + x[3] * is_wet) / x[0])
        return -stats.weibull_min.logpdf(times, x[0], scale=scales).sum()

    best = optimize.minimize(deviance, [2.5, 4.6, 0.9, 0.5], method="Nelder-Mead", options={"xatol": 1e-7})
    records = {"time": times, "load": load, "duty": np.where(is_wet, "wet", "dry")}
    (fit,) = optimiser.fit(records, law="weibull", conditions=["load", "duty"], plot="a.png").fits
    assert (fit.log_likelihood, fit.effects["load"]) == pytest.approx((-best.fun, best.x[2]), rel=1e-4)
    assert fit.intervals["load"][0] < 0.9 < fit.intervals["load"][1]
    lifetime = {"data": records, "law": "weibull", "conditions": {"load": 0, "duty": "dry"}}
    problem = {"policy": "age", "lifetime": lifetime, "costs": {"preventive": 1, "corrective": 5}}
    idle, loaded = optimiser.fleet(problem, {"asset": ["a", "b"], "lifetime.conditions.load": [0, 2]}).assets
    assert loaded.params["s"] / idle.params["s"] == pytest.approx(math.exp(-2 * best.x[2] / best.x[0]), rel=1e-4)
    (study,) = optimiser.solve(problem, draws=40)
    assert study.intervals["s"][0] < idle.params["s"] < study.intervals["s"][1]


def test_the_quick_weibull_regression_agrees_with_the_general_one(monkeypatch):
    rng = np.random.default_rng(9)
    load, entry = rng.normal(40, 3, 900), rng.uniform(0, 60, 900) * (rng.random(900) < 0.5)
    times = (entry**3 + 1e6 * rng.exponential(size=900) / np.exp(0.1 * (load - 40))) ** (1 / 3)
    records = {"time": np.minimum(times, 110), "event": 1 * (times < 110), "entry": entry, "load": load}
    (quick,) = optimiser.fit(records, law="weibull", conditions=["load"]).fits
    monkeypatch.setattr("optimiser.fitting.lives.regression.weibull_peak", lambda *_: None)
    (general,) = optimiser.fit(records, law="weibull", conditions=["load"]).fits
    assert quick.log_likelihood == pytest.approx(general.log_likelihood, abs=1e-6)
    assert quick.intervals == {name: pytest.approx(ends, rel=1e-3) for name, ends in general.intervals.items()}


def repaired(retained, assets=40):
    rng, rows = np.random.default_rng(8), []
    for asset in range(assets):
        time = 0.0
        while (
            time := time + 100 * ((retained * time / 100) ** 2.5 + rng.exponential()) ** 0.4 - retained * time
        ) < 300:
            rows.append((f"M{asset}", time, "failed"))
        rows.append((f"M{asset}", 300, "end"))
    return dict(zip(("asset", "time", "event"), map(np.array, zip(*rows, strict=True)), strict=True))


def test_minimal_repair_is_crows_estimate_and_its_trend_is_noticed():
    records = repaired(1)
    times = records["time"][records["event"] == "failed"]
    shape = len(times) / np.log(300 / times).sum()
    (fit,) = optimiser.fit(records, repair="minimal", law="weibull", plot="a.png").fits
    assert law_of(fit) == pytest.approx({"shape": shape, "scale": 300 * (40 / len(times)) ** (1 / shape)}, rel=1e-6)
    assert any("repair" in caution for caution in optimiser.fit(records, law="weibull").cautions)


def test_partial_repair_is_recovered_and_chooses_its_policy():
    records = repaired(0.3, 150)
    (fit,) = optimiser.fit(records, repair="partial", law="weibull").fits
    assert fit.intervals["retained"][0] < 0.3 < fit.intervals["retained"][1] < 0.6
    lifetime = {"data": records, "repair": "partial", "law": "weibull"}
    (study,) = optimiser.solve({"lifetime": lifetime, "costs": {"preventive": 10, "repair": 3}}, draws=8)
    assert (study.policy, study.intervals["s"][0] < study.intervals["s"][1]) == ("imperfect-repair", True)


def test_totals_and_the_spares_that_one_failure_calls_for():
    records = {"exposure": [400, 600], "failures": [0, 1]}
    assert optimiser.fit(records).fits[0].params["rate"] == pytest.approx(1e-3)
    sure, unsure = (
        optimiser.spares({"lifetime": {"data": records}}, periods=1, units=5000, draws=draws) for draws in (None, 100)
    )
    assert sure.periods[-1].stock == stats.poisson(5).ppf(0.95) < unsure.periods[-1].stock
    with pytest.raises(optimiser.InputError, match=f"{-math.log(0.05) / 1000:.4g}"):
        optimiser.fit({**records, "failures": [0, 0]})


def test_the_figures_that_a_weibull_analyst_looks_for(cli, saved):
    short, long = two_kinds()
    (fit,) = optimiser.fit(saved(time=short), law="weibull").fits
    law = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    assert sorted(fit.derived.values()) == pytest.approx([law.ppf(0.1), law.mean()])
    assert all(word in cli("fit records.csv --law weibull").out for word in ("B10", "mean life", "\u03b2", "\u03b7"))
    assert any("fit" in caution for caution in optimiser.fit({"time": [*short, *long]}).cautions)
