"""From records to a decision: the command, `data` in a study file, and how sure the result is."""

import hashlib
import math
import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special

import optimiser
from optimiser import InputError
from optimiser.cluster import parallel

FIVE = "time,event\n3,1\n5,1\n9,1\n10,0\n10,0\n"
STUDIES = Path(__file__).parents[2] / "studies"


def study(**lifetime):
    return {
        "policy": "age",
        "lifetime": {"data": "records.csv", **lifetime},
        "costs": {"preventive": 1, "corrective": 5},
    }


def lives(size, shape):
    return 100 * np.random.default_rng(0).weibull(shape, size)


def test_the_printed_table_is_the_fit_that_a_study_uses(saved, cli):
    path = saved(time=lives(30, 3))
    out = cli("fit records.csv").out
    assert "30 failed, 0 censored (time = time" in out
    (solved,) = optimiser.solve(study())
    pasted = tomllib.loads(out[out.index("# To paste") :])["lifetime"]
    assert pasted.pop("law") == solved.problem["lifetime"]["law"]
    assert pasted == pytest.approx({key: solved.problem["lifetime"][key] for key in pasted}, rel=1e-6)
    reading = solved.records["lifetime"]
    assert reading["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    assert [fit["law"] for fit in reading["ranking"]] == [
        fit["law"] for fit in cli("fit records.csv --json").json["fits"]
    ]


def test_every_option_is_a_key_beside_data(saved, cli):
    saved("a;b;c;d\n01/02/2020;04/02/2020;X;1,000\n01/02/2020;;R;2,000\n".encode("cp1250"))
    keys = """law = "exponential"\nas_of = 2020-02-11\ndate_order = "dmy"\ndecimal = "comma"\nencoding = "cp1250"
        separator = "semicolon"\nstatus = { X = "failed", R = "censored" }
        columns = { installed = "a", removed = "b", event = 3, count = "d" }"""
    text = f'policy = "age"\n[costs]\npreventive = 1\ncorrective = 5\n[lifetime]\ndata = "records.csv"\n{keys}\n'
    saved(text.replace("\n", "\r\n").encode("utf-8-sig"), "study.toml")
    flags = (
        "--as-of 2020-02-11 --date-order dmy --decimal comma --encoding cp1250 --separator semicolon --status X=failed"
    )
    flags += " --status R=censored --column installed=a --column removed=b --column event=3 --column count=d"
    assert cli("run study.toml --json").json["studies"][0]["problem"]["lifetime"]["rate"] == pytest.approx(1 / 23)
    assert cli(f"fit records.csv --law exponential {flags} --json").json["fits"][0]["params"]["rate"] == pytest.approx(
        1 / 23
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"colums": {}}, "did you mean columns"),
        ({"shap": 2}, "did you mean shape"),
        ({"law": "weibul"}, "did you mean weibull"),
        ({"law": "uniform"}, "cannot be fitted"),
        ({"law": "weibull", "sigma": 1}, "lifetime.sigma"),
        ({"shape": -1}, "lifetime.shape is -1"),
        ({"shape": "2"}, "lifetime.shape is the text"),
        ({"columns": {"tme": "time"}}, "did you mean time"),
        ({"columns": {"time": "evnt"}}, "did you mean event"),
        ({"date_order": "dym"}, "lifetime.date_order"),
        ({"data": 3}, "in quotes"),
        ({"data": "record.csv"}, "did you mean records.csv"),
        ({"location": 4}, "not after the location"),
    ],
)
def test_bad_keys(saved, keys, words):
    saved(FIVE)
    with pytest.raises(InputError, match=words):
        optimiser.solve(study(**keys))


def test_a_study_is_told_of_keys_and_not_of_flags(saved):
    saved("time;event\n1,234;1\n")
    with pytest.raises(InputError, match='decimal = "point" or decimal = "comma"'):
        optimiser.solve(study())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--wear --log", "--wear or --log"),
        ("--log", "--threshold"),
        ("--threshold 3", "only for --log"),
        ("--wear --law gamma", "only for lifetimes"),
        ("--law weibul", "did you mean weibull"),
        ("--law gamma --fix scale=2", "scale is not a parameter of the gamma law"),
        ("--fix shape=abc", "should be a number"),
        ("--fix shape=inf", "shape is inf"),
        ("--law weibull --fix shape=1e90", "fixed values"),
        ("--law gamma --fit-location", "no location"),
        ("--column time", "ROLE=NAME"),
        ("--encoding klingon", "klingon"),
        ("--decimal dot", "choose from"),
        ("--plot fit.doc", ".png"),
    ],
)
def test_bad_options(saved, cli, options, words):
    reply = cli(f"fit {saved(FIVE)} {options}")
    assert (reply.status, reply.out) == (2, "")
    assert words in reply.err


@pytest.mark.parametrize(
    ("text", "flag", "label"),
    [
        (FIVE, "", "Kaplan-Meier"),
        ("lower,upper\n0,2\n1,3\n4,5\n4,\n", "", "Turnbull"),
        ("0,1,2\n0,1,3\n0,2,3\n", "--wear", "95%"),
    ],
)
def test_plots(saved, cli, text, flag, label):
    assert cli(f"fit {saved(text)} {flag} --plot fit.svg").status == 0
    assert label in Path("fit.svg").read_text()


def test_wear_data_in_a_study(saved):
    saved("0,1,2,3\n0,1,3,4\n0,2,3,3.5\n")
    wear = {"data": "records.csv", "failure_level": 10, "failures": "evident", "layout": "wide"}
    source = {"policy": "run-to-failure", "wear": wear, "costs": {"corrective": 5}}
    (solved,) = optimiser.solve(source, draws=10)
    assert solved.problem["wear"]["shape"] == optimiser.fit("records.csv", wear=True).fits[0].params["shape"]
    assert solved.intervals["cost"][0] < solved.cost < solved.intervals["cost"][1]
    assert "too few" in solved.cautions[0]
    with pytest.raises(InputError, match="did you mean layout"):
        optimiser.solve(source, overrides={"wear.layuot": "wide"})


def test_draws_against_a_closed_form(saved):
    """With the shape fixed, the best age is proportional to the scale, and the cost to its inverse."""
    saved(time=lives(20, 2))
    (solved,) = optimiser.solve(study(law="weibull", shape=2), draws=120)
    found = optimiser.fit("records.csv", law="weibull", fix={"shape": 2}).fits[0]
    ratios = np.array(found.intervals["scale"]) / found.params["scale"]
    assert solved.intervals["s"] == pytest.approx(solved.params["s"] * ratios, rel=0.02)
    assert solved.intervals["cost"] == pytest.approx(solved.cost / ratios[::-1], rel=0.02)

    def cost(age):
        return (5 - 4 * np.exp(-(age**2))) / (math.sqrt(math.pi) / 2 * special.erf(age))

    best = optimize.minimize_scalar(cost, bounds=(0.1, 2))
    ratios = np.exp(special.ndtri((np.arange(400) + 0.5) / 400) / (2 * math.sqrt(20)))
    loss = np.mean((cost(best.x / ratios) - best.fun) / ratios) / found.params["scale"]
    assert solved.uncertainty == {"draws": 120, "never_share": 0, "expected_loss": pytest.approx(loss, rel=0.15)}


def test_never_wins_in_some_draws_and_jobs_are_plain(saved, cli, study_file, monkeypatch):
    saved(FIVE)
    line = f"run {study_file(study(law='weibull'))} --draws 40 --json"
    (solved,) = cli(line).json["studies"]
    assert solved["intervals"]["s"][1] == "inf"
    assert 0.1 <= solved["uncertainty"]["never_share"] < 0.4

    def elsewhere(work, jobs, **cluster):
        return [work(job) for job in pickle.loads(pickle.dumps(jobs))[::-1]][::-1]

    monkeypatch.setattr(parallel, "each", elsewhere)
    assert cli(line).json["studies"][0]["uncertainty"] == solved["uncertainty"]
    assert cli(line + " --seed 1").json["studies"][0]["uncertainty"] != solved["uncertainty"]


@pytest.mark.parametrize(("keys", "draws"), [({}, 0), ({}, 10**9), ({"shape": 2, "scale": 9, "law": "weibull"}, 50)])
def test_draws_that_cannot_be_made(saved, keys, draws):
    saved(FIVE)
    with pytest.raises(InputError, match="draws"):
        optimiser.solve(study(**keys), draws=draws)


@pytest.mark.parametrize("policy", ["age", ["age", "run-to-failure"]])
def test_a_runner_up_that_leads_elsewhere_is_named(saved, caplog, policy):
    saved(FIVE)
    best = optimiser.solve(study(), policy=policy)[0]
    assert best.problem["lifetime"]["law"] == "exponential"
    assert "runner-up" in best.cautions[0]
    assert "weibull" in best.cautions[0]
    assert best.cautions[0] in caplog.text


def test_no_caution_where_the_law_is_clear_or_named(saved):
    saved(time=lives(2000, 4))
    assert optimiser.solve(study())[0].cautions == ()
    saved(FIVE)
    assert optimiser.solve(study(law="weibull"))[0].cautions == ()


def test_the_example_recovers_the_law_that_made_it():
    best = optimiser.solve(STUDIES / "pump-records.toml")[0]
    truth = {"lifetime": {"law": "weibull", "shape": 2.8, "scale": 900}, "costs": best.problem["costs"]}
    assert best.policy == "age"
    assert optimiser.transfer(best, truth).regret < 0.05
    fitted = optimiser.solve(STUDIES / "pump-records.toml", overrides={"lifetime.law": "weibull"})[0].problem
    assert (fitted["lifetime"]["shape"], fitted["lifetime"]["scale"]) == pytest.approx((2.8, 900), rel=0.15)
