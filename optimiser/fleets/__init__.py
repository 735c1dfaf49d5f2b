"""One study file and a table of assets: each asset's best policy, and the fleet's total."""

from optimiser.fleets.results import Asset
from optimiser.fleets.running import Fleet, fleet

__all__ = ["Asset", "Fleet", "fleet"]
