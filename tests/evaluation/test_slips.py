"""An author's slip must not become a result."""

import numpy as np
import pytest

import optimiser
from optimiser import Cycle, Floats, Policy, PolicyError, Real
from optimiser.models import Lifetime, System
from optimiser.testing import check_policy
from optimiser_policies.continuous import PeriodicInspection

LAW = {"law": "weibull", "shape": 2.5, "scale": 1000}


class Rule(Policy):
    """Replace at s."""

    lifetime: Lifetime
    example = {"lifetime": LAW}

    def space(self):
        return {"s": Real(100, 2000)}


def test_a_simulator_that_draws_one_cycle_is_refused():
    class OneCycle(Rule):
        def simulate(self, rng, n, s):
            life = 1000 * rng.weibull(2.5)
            return Cycle(cost=5 if life < s else 1, length=min(life, s))

    with pytest.raises(PolicyError, match="size=n"):
        optimiser.solve(Rule.example, policy=OneCycle)


def test_one_draw_shared_by_all_the_cycles_fails_the_checks():
    class SharedLife(Rule):
        def simulate(self, rng, n, s):
            life = 1000 * rng.weibull(2.5)
            return Cycle(cost=rng.uniform(1, 2, n), length=min(life, s))

    (result,) = check_policy(SharedLife, checks="seed")
    assert (result.status, "size=n" in result.message) == ("failed", True)


def test_a_length_under_another_name(caplog):
    class Misspelt(Rule):
        def cycle(self, s: Floats):
            return Cycle(cost=1, lenght=s)

    class Renamed(Rule):
        def cycle(self, s: Floats):
            return Cycle(cost=s, duration=s)

    with pytest.raises(PolicyError, match="did you mean length"):
        optimiser.solve(Rule.example, policy=Misspelt)
    assert "if duration is one" in optimiser.solve(Rule.example, policy=Renamed)[0].cautions[0]


def test_a_point_to_avoid_passes_the_checks_and_a_class_has_a_template():
    class Avoiding(Rule):
        """Never before 500."""

        def cycle(self, s: Floats):
            return Cycle(cost=np.where(s < 500, np.inf, 1 + (s / 1000) ** 2), length=s)

    assert "failed" not in [result.status for result in check_policy(Avoiding)]
    assert optimiser.init(Avoiding).name == "avoiding.toml"


@pytest.mark.parametrize("deep", [False, True])
def test_what_a_model_has_worked_out_is_neither_copied_nor_compared(deep):
    used, other = Lifetime(**LAW), Lifetime.model_validate(LAW)
    assert used.renewals(500) == other.renewals(500)
    assert (used, hash(used)) == (other, hash(other))
    assert used.model_copy(update={"scale": 2000}, deep=deep).mttf == pytest.approx(2 * used.mttf)
    first, second = (System(structure="series", components=[LAW, LAW]) for _ in range(2))
    assert first.lifetime().mttf == second.lifetime().mttf
    assert first == second
    policy = PeriodicInspection(**PeriodicInspection.example)
    faster = policy.unit.wear.model_copy(update={"shape": 9})
    assert policy.model_copy(update={"wear": faster}, deep=deep).unit.wear.shape == 9
