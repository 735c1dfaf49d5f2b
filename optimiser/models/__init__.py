"""The models of a unit that policies read from a study file."""

import lazy_loader

# The names stand in __init__.pyi, and each is imported on first use, so that a problem loads only its own model.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
