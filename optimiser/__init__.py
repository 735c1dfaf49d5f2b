"""When to inspect, service and replace equipment at the least long-run cost.

The names here, in `optimiser.models` and in `optimiser.testing` are the public interface; all else may change.
"""

import lazy_loader

# The names stand in __init__.pyi, and each is imported on first use, so that `optimiser --help` is quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
