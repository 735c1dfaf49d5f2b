"""What a failure is expected to bring until it is found, with the readings integrated out.

The gap is the number of periods from the failure to the next inspection, unless stressed readings hasten that.
"""

import math

import numpy as np
from scipy import special

from optimiser.core.contract.space import Floats
from optimiser.models.wear.periods.kernel import InspectionRule, PeriodUnit
from optimiser.models.wear.streams import compiled

FOUND = 1e-18
"""A chance of still being hidden that is too small to matter."""
MAX_READINGS = 4096
MAX_ENTRIES = 2**21
CHECKS, DOWNTIME, SERVICES = range(3)


def aftermath(unit: PeriodUnit, rule: InspectionRule) -> Floats | None:
    """A column for each gap, of which the last stands for all longer ones; or None if the table would be too large.

    The rows are the expected CHECKS, DOWNTIME and then SERVICES, if the next is 1, 2, ... periods after the failure.
    The last row stands for all later services.
    """
    for most in (64, MAX_READINGS):
        means = unit.drift * np.arange(1, min(rule.tau, most) + 1)
        missed = special.ndtr(rule.ucl - means)
        readings = 1 + int(np.count_nonzero(np.cumprod(missed[:-1]) > FOUND))
        if readings < most:
            break
    else:
        return None
    phases = int(min(rule.delta, readings)) if rule.delta < math.inf else 0
    hastens = rule.hastens and rule.tau < math.inf
    gaps = int(min(rule.tau, readings * (1 + hastens) + 1))
    if phases * gaps > MAX_ENTRIES:
        return None
    calm = np.minimum(special.ndtr(unit.threshold - means), missed) if hastens else missed
    table, hidden = np.zeros((SERVICES + phases + 1, gaps + 1)), np.zeros(readings + 1)
    _by_progress(table, hidden, missed[:readings], calm, phases)
    return np.cumsum(table, axis=1)


@compiled
def _by_progress(table: Floats, hidden: Floats, missed: Floats, calm: Floats, phases: int) -> None:
    """Adds what each reading brings to the column of the least gap within which it is taken.

    `hidden` is the chance of no alarm so far, by the number of readings that were stressed.
    """
    hidden[0], least, most = 1.0, 0, 0
    for reading in range(len(missed)):
        for stressed in range(most, least - 1, -1):
            chance, gap = hidden[stressed], reading + stressed + 1
            hidden[stressed] = chance * calm[reading]
            if gap < table.shape[1]:
                hidden[stressed + 1] += chance * (missed[reading] - calm[reading])
                table[CHECKS, gap] += chance * (1 - missed[reading])
                table[DOWNTIME, gap] += chance * missed[reading]
                if phases:
                    table[SERVICES + reading % phases, gap] += chance * missed[reading]
        most += hidden[most + 1] > 0
        least += hidden[least] < FOUND * FOUND
