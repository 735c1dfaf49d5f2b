"""The threshold xi at which an inspection replaces: its range, and what it means on the gauge."""

from math import floor, inf, log10

import numpy as np

from optimiser import Action, Floats, InService, Real, Units
from optimiser.models import MeasuredWear


def threshold(wear: MeasuredWear, help: str = "the wear at which an inspection replaces") -> Real:
    if wear.noise:  # a reading may then lie below 0, or beyond the failure level
        return Real(-2 * wear.noise, wear.allowance + 3 * wear.noise, limits=[-inf, inf], help=help)
    return Real(0, wear.allowance, limits=[0, wear.allowance], minimum=0, help=help)


def replacing(xi: float, wear: MeasuredWear, units: Units) -> str:
    if xi == (-inf if wear.noise else 0):
        return "replace the unit then whatever its wear"
    if xi >= (inf if wear.noise else wear.allowance):
        return "replace the unit only if it has failed"
    if wear.initial or wear.falls or wear.noise:
        return f"replace the unit if it reads {on_gauge(xi, wear, units)} or {'less' if wear.falls else 'more'}"
    return f"replace the unit if its wear is {units.reading(xi)} or more"


def on_gauge(xi: float, wear: MeasuredWear, units: Units) -> str:
    """The reading at this wear, with digits enough to place it between new and failed."""
    reading = float(wear.reading_at(xi))
    extra = floor(log10(abs(reading))) - floor(log10(wear.allowance)) if reading and wear.initial else 0
    return units.reading(reading, 3 + max(extra, 0))


def after_inspection(tau: Floats | float, xi: Floats | float, wear: MeasuredWear, units: InService) -> Action:
    """What inspecting every `tau` does next. A unit of which nothing says when it was inspected is due at once."""
    worn = wear.wear_at(units.wear)
    worn = worn if wear.noise else np.maximum(worn, 0)
    # The allowance for rounding keeps a reading that is exactly on a threshold from falling short of it.
    worn = worn + 1e-12 * (abs(wear.initial) + wear.allowance)
    failed, never = (worn >= wear.allowance) & (not wear.noise), np.isinf(tau)
    replaced = failed | ((worn >= xi) & ~never)
    wait = np.where(never, inf, np.fmax(tau - units.since(tau), 0))
    return Action(np.where(replaced, "replace", np.where(never, "none", "inspect")), np.where(replaced, 0, wait))
