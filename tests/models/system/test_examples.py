import math
from pathlib import Path

import pytest
from scipy import integrate, special

import optimiser

STUDIES = Path(__file__).parents[3] / "studies"


def station_survival(time):
    """Two of three pumps work unless two have failed, whose chances the Clayton copula gives."""
    failed = -math.expm1(-((time / 30000) ** 2.5))
    two, three = (1 / (count / failed - count + 1) for count in (2, 3))
    return math.exp(-2e-6 * time) * (1 - 3 * two + 2 * three)


def test_the_pump_station():
    best = optimiser.solve(STUDIES / "pump-station.toml")[0]

    def cost(s):
        return (60000 - 51000 * station_survival(s)) / integrate.quad(station_survival, 0, s)[0]

    assert best.policy == "age"
    assert best.cost == pytest.approx(cost(s := best.params["s"]), rel=1e-7)
    assert cost(0.99 * s) > best.cost < cost(1.01 * s)


def test_the_bus_clutches():
    spares = optimiser.spares(STUDIES / "bus-clutches.toml", 24, units=40)
    assert spares.long_run == pytest.approx(5500 / (90000 * special.gamma(4 / 3)))
    assert spares.periods[-1].cumulative < spares.periods[-1].stock < 1.25 * spares.periods[-1].cumulative


def test_the_firmware_release():
    (best,) = optimiser.solve(STUDIES / "firmware-release.toml")
    simulated = optimiser.evaluate(STUDIES / "firmware-release.toml", best.params, cycles=20_000)
    assert best.cost == pytest.approx(simulated.cost, abs=4 * simulated.stderr)
    assert best.cost < best.baseline.cost
