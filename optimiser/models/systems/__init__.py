"""Systems of components that may fail together."""

from optimiser.models.systems.table import System

__all__ = ["System"]
