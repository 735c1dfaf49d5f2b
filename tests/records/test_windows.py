"""When each asset was observed, against plants that were simulated from long before their records begin."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import optimiser

DAY_ZERO, DAYS = np.datetime64("2010-01-01"), 1500
PERIOD = {"since": str(DAY_ZERO), "as_of": str(DAY_ZERO + DAYS)}


def plant(shape, repair, assets=150, seed=4, effect=0.0):
    """Orders from day 0 on, and a register. Also each asset's installation and failures, as days."""
    rng, histories = np.random.default_rng(seed), []
    for asset in range(assets):
        installed, scale = -int(rng.integers(3000, 9000)), 900 * math.exp(-effect * (asset % 2) / shape)
        draws = rng.exponential(size=400)
        ages = np.cumsum(draws) ** (1 / shape) if repair == "minimal" else np.cumsum(draws ** (1 / shape))
        days = np.unique(np.ceil(installed + scale * ages).astype(int))
        histories.append((installed, days[(days > 0) & (days <= DAYS)]))
    orders = {
        "asset": [f"P{asset}" for asset, (_, days) in enumerate(histories) for _ in days],
        "date": DAY_ZERO + np.concatenate([days for _, days in histories]),
    }
    register = {
        "Asset": [f"p{asset}" for asset in range(assets)],
        "Installed": DAY_ZERO + np.array([installed for installed, _ in histories]),
        "Wet": np.arange(assets) % 2,
    }
    return orders, register, histories


def test_the_wait_for_a_first_failure_has_the_likelihood_of_a_process_long_under_way():
    orders, register, histories = plant(2.5, "new", 40)

    def deviance(x):
        law = stats.weibull_min(x[0], scale=x[1])
        silent = math.log(integrate.quad(law.sf, DAYS, np.inf)[0])
        total = -len(histories) * math.log(law.mean())
        for _, days in histories:
            seen = (
                law.logsf([days[0], DAYS - days[-1]]).sum() + law.logpdf(np.diff(days)).sum() if len(days) else silent
            )
            total += seen
        return -total

    register = {key: np.append(values, values[-1] if key != "Asset" else "idle") for key, values in register.items()}
    histories.append((0, []))
    best = optimize.minimize(deviance, [2.5, 900], method="Nelder-Mead")
    (fit,) = optimiser.fit(orders, register=register, law="weibull", merge_within=0, plot="a.png", **PERIOD).fits
    assert [fit.params["shape"], fit.params["scale"], -fit.log_likelihood] == pytest.approx(
        [*best.x, best.fun], rel=1e-5
    )


def test_a_repaired_asset_enters_at_the_age_that_it_had():
    orders, register, histories = plant(1.4, "minimal")
    entries = np.array([-installed for installed, _ in histories])
    ages = np.concatenate([days - installed for installed, days in histories])

    def score(shape):
        ends = entries + DAYS
        spent = (ends**shape * np.log(ends) - entries**shape * np.log(entries)).sum()
        return 1 / shape + np.log(ages).mean() - spent / (ends**shape - entries**shape).sum()

    (fit,) = optimiser.fit(orders, register=register, law="weibull", repair="minimal", **PERIOD).fits
    shape, scale = fit.params["shape"], fit.params["scale"]
    assert shape == pytest.approx(optimize.brentq(score, 0.5, 3.0), rel=1e-5)
    intensity = np.mean(shape * scale**-shape * (entries + DAYS) ** (shape - 1))
    assert fit.derived == pytest.approx({"lambda": scale**-shape, "beta": shape, "present_mtbf": 1 / intensity})


@pytest.mark.parametrize("repair", ["new", "minimal"])
def test_installations_before_the_records_do_not_fake_wear_out(repair):
    orders, register, _ = plant(1, repair)
    result = optimiser.fit(orders, register=register, law="weibull", repair=repair, as_of=PERIOD["as_of"])
    low, high = result.fits[0].intervals["shape"]
    assert low < 1 < high < 1.4
    assert any("--since" in caution for caution in result.cautions)


def test_a_registers_columns_pick_assets_and_give_conditions():
    orders, register, histories = plant(1, "new", effect=0.8)
    rates = [sum(len(days) for _, days in histories[wet::2]) / (75 * DAYS) for wet in (0, 1)]
    options = {"register": register, "law": "exponential", "merge_within": 0, **PERIOD}
    groups = optimiser.fit(orders, by="Wet", **options).groups
    assert [group.fits[0].params["rate"] for group in groups] == pytest.approx(rates, rel=1e-6)
    (fit,) = optimiser.fit(orders, conditions=["Wet"], **options).fits
    assert (fit.params["rate"], fit.effects["Wet"]) == pytest.approx(
        (rates[0], math.log(rates[1] / rates[0])), rel=1e-5
    )


def test_an_asset_that_fell_silent_has_left_unless_the_register_keeps_it():
    days = DAY_ZERO + np.append(np.arange(0, 210, 30), np.arange(0, DAYS + 1, 300))
    orders = {"asset": ["gone"] * 7 + ["here"] * 6, "date": days}

    def running_days(**options):
        result = optimiser.fit(orders, law="exponential", as_of=PERIOD["as_of"], **options)
        return 11 / result.fits[0].params["rate"]

    assert running_days() == pytest.approx(180 + DAYS)
    assert running_days(register={"asset": ["gone", "here"]}) == pytest.approx(2 * DAYS)
    retired = {"asset": ["gone", "here"], "retired": [str(DAY_ZERO + 400), ""]}
    assert running_days(register=retired) == pytest.approx(400 + DAYS)


def test_an_age_at_entry_only_begins_the_observation():
    rows = {"asset": list("AAABB"), "time": [150, 180, 200, 90, 100], "event": ["CM", "CM", "end", "CM", "end"]}
    (fit,) = optimiser.fit({**rows, "entry": [100, 100, 100, 0, 0]}, repair="minimal", law="exponential").fits
    assert fit.params["rate"] == pytest.approx(3 / 200)


@pytest.mark.parametrize(
    ("register", "complaint"),
    [
        ({"tag": ["X", "Y"]}, "none of its columns"),
        ({"asset": ["A", "A"], "installed": ["2001-01-01", "2002-01-01"]}, "line 2"),
        ({"asset": ["A"], "installed": ["2001-01-01"], "retired": ["2000-01-01"]}, "retired before"),
        ({"asset": ["A", "B", "C"], "installed": ["2001-01-01", "soon", "2001-01-01"]}, "line 2.*soon"),
    ],
)
def test_a_faulty_register_is_refused(register, complaint):
    with pytest.raises(optimiser.InputError, match=f"register.*{complaint}"):
        optimiser.fit({"asset": ["A", "A"], "date": ["2011-01-01", "2012-01-01"]}, register=register, **PERIOD)
