"""`prior` beside `data`, against closed forms, a plain grid and simulation."""

import math

import numpy as np
import pytest
from scipy import special, stats

import optimiser
from optimiser.fitting.lives.posterior import Likelihood, Practice, Prior, posterior_of
from optimiser.records.lives import Lives

FAILED, RUNNING = np.array([350.0, 820, 1010]), np.array([400.0, 700, 1200, 1200])
LIVES = {"hours": [*FAILED, *RUNNING], "status": ["failed"] * 3 + ["running"] * 4}
COSTS = {"preventive": 1, "corrective": 8}


def study(prior, data=LIVES, **keys):
    return {"lifetime": {"data": data, "prior": prior, **keys}, "costs": COSTS}


def totals(failures):
    return {"exposure": [5000], "failures": [failures]}


def plain_grid(prior):
    """The shapes, the scales and their weights."""
    shape, mean = np.meshgrid(np.geomspace(0.1, 30, 300), np.geomspace(100, 1e6, 700))
    scale = mean / special.gamma(1 + 1 / shape)
    life = stats.weibull_min(shape[..., None], scale=scale[..., None])
    logs = life.logpdf(FAILED).sum(axis=-1) + life.logsf(RUNNING).sum(axis=-1)
    for values, (low, high) in ((shape if key == "shape" else mean, ends) for key, ends in prior.items()):
        logs += stats.norm.logpdf(np.log(values), np.log(low * high) / 2, np.log(high / low) / 2 / 1.6448536)
    weights = np.exp(logs - logs.max())
    return shape, scale, weights / weights.sum()


@pytest.mark.parametrize(
    "prior", [{"shape": [1.5, 3.5]}, {"shape": [0.8, 5], "mttf": [800, 4000]}, {"mttf": [500, 2000]}]
)
def test_the_cost_is_the_average_over_a_plain_grid(prior):
    shape, scale, weights = plain_grid(prior)

    def cost(age):
        hazard = (age / scale) ** shape
        served = scale * special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
        return (weights * (8 - 7 * np.exp(-hazard)) / served).sum()

    (best,) = optimiser.solve(study(prior), policy="age")
    age = best.params["s"]
    assert best.cost == pytest.approx(cost(age), rel=5e-4)
    assert cost(0.97 * age) > cost(age) < cost(1.03 * age)


@pytest.mark.parametrize("failures", [0, 1, 40])
def test_an_exponential_rate_has_a_gamma_posterior(failures):
    result = optimiser.evaluate(study({}, totals(failures)), policy="run-to-failure")
    assert result.cost == pytest.approx(8 * (failures + 0.5) / 5000, rel=1e-5)
    assert result.measures["cycle_length"] == pytest.approx(5000 / (failures - 0.5) if failures else math.inf, rel=1e-3)


@pytest.mark.parametrize(("failures", "units"), [(0, 1), (3, 25)])
def test_spares_share_one_draw_and_so_are_negative_binomial(failures, units):
    source = {"lifetime": study({}, totals(failures))["lifetime"], "usage": {"mean": 4000, "sd": 0}}
    (period,) = optimiser.spares(source, 1, units=units).periods
    law = stats.nbinom(failures + 0.5, 5000 / (5000 + 4000 * units))
    assert period.stock == law.ppf(0.95)
    assert period.expected == pytest.approx(law.mean(), rel=2e-3)


def test_a_fleet_averages_too():
    fleet = optimiser.fleet(
        {**study({"shape": [1.5, 3.5]}), "policy": "age"}, {"asset": list("abcd"), "costs.corrective": [8, 9, 10, 11]}
    )
    assert fleet.assets[0].cost == pytest.approx(optimiser.solve(study({"shape": [1.5, 3.5]}), policy="age")[0].cost)


@pytest.mark.parametrize("planned_age", [math.inf, 1.5])
def test_waits_alone_find_the_law_of_a_simulated_plant(planned_age):
    lives = 2 * np.random.default_rng(1).weibull(2.5, (20_000, 200))
    times = np.minimum(lives, planned_age).cumsum(axis=1) - np.linspace(100, 150, 20_000)[:, None]
    first = np.arange(len(times)), (times > 0).argmax(axis=1)
    waits, has_ended = np.minimum(times[first], 1.2), times[first] < 1.2
    is_planned = has_ended & (lives[first] > planned_age)
    ones = np.ones(len(waits))
    seen = Lives(waits, np.where(has_ended, waits, np.inf), ones, 0 * ones, ones > 0)[~is_planned]
    posterior = posterior_of(Likelihood(seen, Practice(planned_age, is_planned.sum()), 30), Prior())
    for logs, truth in (posterior.log_shape, 2.5), (posterior.log_scale, 2):
        low, high = np.exp(posterior.quantiles(logs, [0.002, 0.998]))
        assert truth / 2 < low < truth < high < 2 * truth


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (study({"shape": [1, 2]}, {"hours": [5, 6], "status": ["running"] * 2}), "nothing bounds the mean life"),
        (study({}, {"hours": [5, 5, 6], "status": ["failed", "failed", "running"]}), "two failures at different ages"),
        (study({"shape": [3, 2]}), "a low and a higher number"),
        (study({"mtbf": [3, 20]}), "did you mean mttf"),
        (study({"shape": [1, 2]}, law="exponential"), "known already"),
        (study({}, law="lognormal"), "weibull or an exponential"),
        (study({}, scale=900), "cannot be used with scale"),
        (study({"shape": [1, 2]}, totals(2)), "give no shape"),
        ({"lifetime": {"law": "weibull", "prior": {}}, "costs": COSTS}, "goes beside records"),
    ],
)
def test_what_cannot_be_averaged_is_refused(source, message):
    with pytest.raises(optimiser.InputError, match=message):
        optimiser.solve(source, policy="age")


def test_draws_and_simulation_are_refused_and_a_slip_in_units_is_noticed():
    with pytest.raises(optimiser.InputError, match="already allow"):
        optimiser.solve(study({}), policy="age", draws=50)
    with pytest.raises(optimiser.InputError, match="not averaged"):
        optimiser.evaluate(study({}), {"s": 500}, policy="age", simulate=True)
    found = optimiser.solve(study({"shape": [2, 3], "mttf": [1, 3]}), policy="age")
    assert "prior-conflict" in {each.code for each in found.diagnostics}
