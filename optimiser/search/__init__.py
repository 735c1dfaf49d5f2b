"""Finds the least cost over a space. Knows no maintenance, files or storage."""

from optimiser.search.analytic import minimise
from optimiser.search.ledger import Outcome

__all__ = ["Outcome", "minimise"]
