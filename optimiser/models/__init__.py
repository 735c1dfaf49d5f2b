"""The models of a unit that policies read from a study file."""

from optimiser.models.discounting import Discounting
from optimiser.models.lifetime import Lifetime
from optimiser.models.period_wear import PeriodWear
from optimiser.models.wear import Shocks, Stress, Wear

__all__ = ["Discounting", "Lifetime", "PeriodWear", "Shocks", "Stress", "Wear"]
