"""Small policies that count their evaluations, and can be made to stop at any of them."""

import signal
from collections import defaultdict

import numpy as np
from platforms import signal_self

from optimiser import Categorical, Cycle, Integer, Policy, Real, Table

VALLEY = {"valley": {"centre": 0.3}}


class Trap:
    def __init__(self):
        self.calls = defaultdict(list)
        self._set = None

    def set(self, policy, call, fault=signal.SIGINT):
        """At that policy's `call`th evaluation from now, send a signal to this process or raise an error."""
        self.calls.clear()
        self._set = policy, call, fault

    def step(self, policy, *point):
        self.calls[policy].append(point)
        if self._set and self._set[:2] == (policy, len(self.calls[policy])):
            fault, self._set = self._set[2], None
            if isinstance(fault, BaseException):
                raise fault
            fault() if callable(fault) else signal_self(fault)


TRAP = Trap()


class Valley(Table):
    centre: float


class Bowl(Policy):
    """Least, 1, at the centre, with n = 2 and the grade "fine"."""

    valley: Valley

    def space(self):
        return {"x": Real(0, 1), "n": Integer(1, 3), "grade": Categorical(["rough", "fine"])}

    def cycle(self, x, n, grade):
        TRAP.step("bowl", x, n, grade)
        return Cycle(1 + (x - self.valley.centre) ** 2 + (n - 2) ** 2 + (grade == "rough"), 1)


class Dish(Policy):
    """Least, 2, at the centre."""

    valley: Valley

    def space(self):
        return {"y": Real(0, 1)}

    def cycle(self, y):
        TRAP.step("dish", y)
        return Cycle(2 + (y - self.valley.centre) ** 2, 1)


class Plate(Policy):
    """Least, 0.5, at the centre."""

    valley: Valley

    def space(self):
        return {"z": Real(0, 1)}

    def cycle(self, z):
        TRAP.step("plate", z)
        return Cycle(0.5 + (z - self.valley.centre) ** 2, 1)


class Noisy(Policy):
    """Least, 1, at the centre, but only simulated."""

    valley: Valley

    def space(self):
        return {"x": Real(0, 1)}

    def simulate(self, rng, n, x):
        TRAP.step("noisy", x, n)
        return Cycle(1 + (x - self.valley.centre) ** 2 + rng.uniform(-0.2, 0.2, n), np.ones(n))
