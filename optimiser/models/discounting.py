"""The time value of money."""

import numpy as np

from optimiser.core.contract.space import Floats
from optimiser.core.tables import NonNegative, Table


class Discounting(Table):
    """Money spent later counts for less. The cost is then an equivalent cost per unit of time."""

    rate: NonNegative
    """continuous, per unit of time: 0.04 is about 4% a year if time is in years"""

    def factor(self, time: Floats) -> Floats:
        """What a payment of 1 at `time` is worth now."""
        return np.exp(-self.rate * time) if self.rate else np.ones_like(time)

    def duration(self, time: Floats) -> Floats:
        """What a steady payment of 1 per unit of time, until `time`, is worth now."""
        return -np.expm1(-self.rate * time) / self.rate if self.rate else time
