"""Which release this is."""

from importlib.metadata import version

DISTRIBUTION = "maintenance-optimiser"
__version__ = version(DISTRIBUTION)
