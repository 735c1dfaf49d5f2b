"""Each asset's cost for a year, and its saving against `[current]`."""

from collections.abc import Sequence

import numpy as np

from optimiser.core.units import Units
from optimiser.fleets.results import AssetResults
from optimiser.fleets.rows import Rows
from optimiser.fleets.spec import FleetSpec

PER_YEAR = "units.per_year"


def figures_of(spec: FleetSpec, units: Units, keys: Sequence[str]) -> list[str]:
    """Those that this fleet has."""
    yearly = bool(units.in_a_year) or PER_YEAR in keys
    current = "current" in spec.file.tables or any(key.startswith("current.") for key in keys)
    known = {"annual_cost": yearly, "saving": current, "annual_saving": yearly and current}
    return [figure for figure, is_known in known.items() if is_known]


def add_figures(answers: AssetResults, rows: Rows, units: Units) -> None:
    per_year = np.full(len(rows), units.in_a_year or np.nan)
    if PER_YEAR in rows.keys:
        own = rows.numbers[rows.keys.index(PER_YEAR)]
        per_year = np.where(np.isnan(own), per_year, own)
    per_year[answers.fields["criterion"] == "total"] = np.nan
    cost, current = (answers.fields[name].astype(float) for name in ("cost", "current"))
    with np.errstate(invalid="ignore"):
        figures = {"annual_cost": cost * per_year, "saving": current - cost}
    figures["annual_saving"] = figures["saving"] * per_year
    for name, values in figures.items():
        known = np.flatnonzero(~np.isnan(values))
        answers.fields[name][known] = values[known]
