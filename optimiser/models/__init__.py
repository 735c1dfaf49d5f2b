"""The models of a unit that policies read from a study file."""

from typing import TYPE_CHECKING

from optimiser import lazy

if TYPE_CHECKING:
    from optimiser.models.continuous import ContinuousWear as ContinuousWear
    from optimiser.models.discounting import Discounting as Discounting
    from optimiser.models.lifetime import Lifetime as Lifetime
    from optimiser.models.periods import PeriodWear as PeriodWear
    from optimiser.models.software import Software as Software
    from optimiser.models.systems import System as System
    from optimiser.models.usage import Usage as Usage
    from optimiser.models.wear import Environment as Environment
    from optimiser.models.wear import Shocks as Shocks
    from optimiser.models.wear import Stress as Stress
    from optimiser.models.wear import Wear as Wear

# Imported on first use, so that a problem loads only its own model.
lazy.export(
    __name__,
    {
        "continuous": ["ContinuousWear"],
        "discounting": ["Discounting"],
        "lifetime": ["Lifetime"],
        "periods": ["PeriodWear"],
        "software": ["Software"],
        "systems": ["System"],
        "usage": ["Usage"],
        "wear": ["Environment", "Shocks", "Stress", "Wear"],
    },
)
