"""Turns a user's records into a model's parameters."""

from optimiser.fitting.fitted import Fit, Fits
from optimiser.fitting.from_study import fit_tables

__all__ = ["Fit", "Fits", "fit_tables"]
