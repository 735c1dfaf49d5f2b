"""Problems whose answers are known without the library."""

import math

from scipy import integrate, optimize

from optimiser import Categorical, Cycle, Floats, Policy, Positive, Real, Table

PUMP = {
    "policy": "age",
    "lifetime": {"law": "weibull", "shape": 2.5, "scale": 1000},
    "costs": {"preventive": 1, "corrective": 5},
}
TANK = {"tank": {"refill": 4, "holding": 1}}


def age_cost(s, shape=2.5, scale=1000, preventive=1, corrective=5):
    def survival(t):
        return math.exp(-((t / scale) ** shape))

    return (preventive * survival(s) + corrective * (1 - survival(s))) / integrate.quad(survival, 0, s)[0]


def least_age_cost(**inputs):
    return optimize.minimize_scalar(lambda s: age_cost(s, **inputs), bounds=(50, 3000), method="bounded").fun


class Tank(Table):
    refill: Positive
    holding: Positive


class Refill(Policy):
    """Costs refill / s + holding * s, which is least, 2 sqrt(refill * holding), at sqrt(refill / holding)."""

    tank: Tank

    def space(self):
        return {"s": Real(0.1, 50, log=True, help="the time between refills")}

    def cycle(self, s: Floats):
        return Cycle(cost={"refill": self.tank.refill, "holding": self.tank.holding * s * s}, length=s)


class NoisyRefill(Refill):
    """The same cost, by simulation."""

    def exact(self):
        return False

    def simulate(self, rng, n, s):
        return Cycle(cost=self.tank.refill * rng.exponential(size=n) + self.tank.holding * s * s, length=s)


class NoisyTwin(NoisyRefill):
    """The same again, on other random numbers."""

    def simulate(self, rng, n, s):
        rng.random(n)
        return super().simulate(rng, n, s)


class Contract(Policy):
    """Costs 5 whatever happens."""

    tank: Tank

    def cycle(self):
        return Cycle(cost=5, length=1)


class Outright(Contract):
    def criterion(self):
        return "total"


class Bowl(Policy):
    """Least, 10, at x = 3, y = 6 and any z; x and y matter most."""

    tank: Tank

    def space(self):
        return {"z": Real(0, 10), "x": Real(0, 10), "y": Real(0, 10), "oil": Categorical(["<thin>", "thick"])}

    def cycle(self, z: Floats, x: Floats, y: Floats, oil):
        return Cycle(cost=10 + (x - 3) ** 2 + (y - 6) ** 2 / 2 + (z - 5) ** 2 / 1000 + (oil == "thick"), length=1)
