"""Seeded random wear problems, and slow simulators written straight from the models' definitions."""

import math

import numpy as np

THESIS = {
    "wear": {"shape": 1, "rate": 20, "failure_level": 1},
    "stress": {"mean": 10, "sd": 1, "threshold": 10.5, "drift": 0.22},
    "shocks": {"per_wear": 0.005, "per_age": 0.01, "stress_factor": 0.96},
    "costs": {"preventive": 30, "corrective": 100, "inspection": 1, "check": 0.25, "service": 2, "downtime": 25},
}
STEADY = {
    "wear": {"shape": 0.1, "rate": 7, "failure_level": 2},
    "costs": {"preventive": 30, "corrective": 100, "inspection": 5, "downtime": 25},
}
TRANSIENT = {
    "wear": STEADY["wear"],
    "stress": {**THESIS["stress"], "effect": "transient", "extra_shape": 0.3},
    "costs": {**STEADY["costs"], "check": 0.25},
}
SWITCHING = {**STEADY, "environment": {"to_stressed": 0.005, "to_calm": 0.01, "acceleration": 4}}


def random_costs(rng):
    def spread(middle):
        return float(middle * 10 ** rng.uniform(-0.7, 0.7))

    preventive = spread(30)
    others = {"inspection": spread(1.5), "check": spread(0.5), "service": spread(2), "downtime": spread(20)}
    return {"preventive": preventive, "corrective": preventive * rng.uniform(1.2, 8), **others}


def random_periods(rng, effect="none"):
    shape, life, rate = rng.choice([0.3, 1, 2.5]), rng.uniform(6, 30), 10 ** rng.uniform(-2, 2)
    sd = 10 ** rng.uniform(-1, 1)
    problem = {
        "wear": {"shape": shape, "rate": rate, "failure_level": life * shape / rate},
        "stress": {"mean": 5, "sd": sd, "threshold": 5 + sd * rng.uniform(0, 2), "drift": sd * rng.uniform(0.1, 1.5)},
        "costs": random_costs(rng),
    }
    if effect != "none":
        problem["stress"].update(effect=effect, extra_shape=shape * (0.1 if effect == "permanent" else 1.7))
    if rng.random() < 0.6:
        problem["shocks"] = {
            "per_wear": rng.uniform(0, 0.03) / problem["wear"]["failure_level"],
            "per_age": rng.uniform(0, 0.01),
            "stress_factor": rng.uniform(0.93, 1),
        }
    return problem


def random_continuous(rng, environment=False):
    shape, rate, level = 10 ** rng.uniform(-3, 3), 10 ** rng.uniform(-2, 2), 10 ** rng.uniform(0, 2.2)
    life, costs = level / shape, random_costs(rng)
    problem = {
        "wear": {"shape": shape, "rate": rate, "failure_level": level / rate},
        "costs": {**costs, "downtime": 50 * costs["downtime"] / life},
    }
    problem["wear"]["failures"] = str(rng.choice(["hidden", "evident"]))
    if environment:
        rates = 10 ** rng.uniform(-0.5, 1, 2) / life
        problem["environment"] = {"to_stressed": rates[0], "to_calm": rates[1], "acceleration": rng.uniform(0.5, 5)}
    return problem


def period_cycle(rng, problem, tau, xi, ucl, delta=math.inf, hasten_since=None):
    """Returns cycle_length, inspections, checks, services, failures and downtime."""
    wear, stress, shocks = problem["wear"], problem["stress"], problem.get("shocks")
    effect, extra = stress.get("effect"), stress.get("extra_shape", 0)
    x, k, failed_at, last, inspections, checks, services = 0.0, 0, None, 0, 0, 0, 0
    high = []
    while True:
        k += 1
        if failed_at is None:
            reading = rng.normal(stress["mean"], stress["sd"])
            stressed = reading >= stress["threshold"]
            count = {"transient": stressed, "permanent": len(high)}.get(effect, 0)
            x += rng.gamma(wear["shape"] + extra * count, 1 / wear["rate"])
            survives = x < wear["failure_level"]
            if survives and shocks:
                chance = math.exp(-shocks["per_wear"] * x - shocks["per_age"] * (k % delta))
                survives = rng.random() < chance * (shocks["stress_factor"] if stressed else 1)
            failed_at = None if survives else k
        if failed_at:
            reading = rng.normal(stress["mean"] + stress["drift"] * (k - failed_at + 1), stress["sd"])
        services += k % delta == 0
        n = {"inspection": sum(period >= last for period in high), "replacement": len(high), None: 0}[hasten_since]
        if k - last >= tau - n:
            inspections, last, done = inspections + 1, k, failed_at or x >= xi
        else:
            checks, done = checks + (reading > ucl), failed_at and reading > ucl
        if done:
            return k, inspections, checks, services, bool(failed_at), k - (failed_at or k)
        high += [k] * bool(reading >= stress["threshold"])


def stepped_cycles(rng, n, problem, step, rule):
    """The same for a switching environment, in small steps. `rule(share, state seen last, state now)` gives tau and xi.

    Returns cycle_length, inspections, failures, downtime and the crossings of a share of one half.
    """
    wear, environment = problem["wear"], problem["environment"]
    rates = np.array([environment["to_stressed"], environment["to_calm"]])
    state = (rng.random(n) < rates[0] / rates.sum()).astype(int)
    seen, share, running = state.copy(), state.astype(float), np.ones(n, bool)
    x, last, stressed_steps, steps = np.zeros(n), np.zeros(n), np.zeros(n), 0
    length, inspections, downtime, crossings = np.zeros((4, n))
    while running.any():
        steps += 1
        speed = wear["shape"] * np.where(state, environment["acceleration"], 1)
        worked = x < wear["failure_level"]
        x += running * rng.gamma(speed * step, 1 / wear["rate"])
        failed = x >= wear["failure_level"]
        downtime += running * failed * np.where(worked, step / 2, step)
        stressed_steps += state
        crossings += running * ((share >= 0.5) != (stressed_steps / steps >= 0.5))
        share = stressed_steps / steps
        tau, xi = rule(share, seen, state)
        due = running & (steps * step - last >= tau - step / 2)
        inspections += due
        length[running], last[due], seen[due] = steps * step, steps * step, state[due]
        running &= ~(due & (failed | (x >= xi)))
        state = np.where(rng.random(n) < -np.expm1(-rates[state] * step), 1 - state, state)
    return length, inspections, x >= wear["failure_level"], downtime, crossings


def assert_same_means(first, second, names):
    for name, one, other in zip(names, first, second, strict=True):
        one, other = np.asarray(one, float), np.asarray(other, float)
        noise = math.sqrt(one.var() / one.size + other.var() / other.size)
        assert abs(one.mean() - other.mean()) <= 4.5 * noise + 1e-9, name
