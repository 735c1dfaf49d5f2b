"""When to inspect, service and replace equipment at the least long-run cost.

The names here and in `optimiser.models` are the public interface; every other module may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from optimiser.analysis.comparison import Comparison as Comparison
    from optimiser.analysis.comparison import compare as compare
    from optimiser.catalogue import PolicyInfo as PolicyInfo
    from optimiser.catalogue import policies as policies
    from optimiser.errors import Declined as Declined
    from optimiser.errors import InputError as InputError
    from optimiser.errors import OptimiserError as OptimiserError
    from optimiser.errors import PolicyError as PolicyError
    from optimiser.errors import StoreError as StoreError
    from optimiser.policy import Cycle as Cycle
    from optimiser.policy import Policy as Policy
    from optimiser.results import Evaluation as Evaluation
    from optimiser.results import History as History
    from optimiser.results import Study as Study
    from optimiser.solving import evaluate as evaluate
    from optimiser.solving import run as run
    from optimiser.solving import solve as solve
    from optimiser.space import Categorical as Categorical
    from optimiser.space import Floats as Floats
    from optimiser.space import Integer as Integer
    from optimiser.space import Real as Real
    from optimiser.space import Space as Space
    from optimiser.stored import delete as delete
    from optimiser.stored import history as history
    from optimiser.stored import list_studies as list_studies
    from optimiser.stored import show as show
    from optimiser.tables import NonNegative as NonNegative
    from optimiser.tables import Positive as Positive
    from optimiser.tables import Table as Table
    from optimiser.template import init as init
    from optimiser.text import rounded as rounded

# Imported on first use, so that `optimiser --help` does not wait for SciPy and Optuna.
_EXPORTS = {
    "analysis.comparison": ("Comparison", "compare"),
    "catalogue": ("PolicyInfo", "policies"),
    "errors": ("Declined", "InputError", "OptimiserError", "PolicyError", "StoreError"),
    "policy": ("Cycle", "Policy"),
    "results": ("Evaluation", "History", "Study"),
    "solving": ("evaluate", "run", "solve"),
    "space": ("Categorical", "Floats", "Integer", "Real", "Space"),
    "stored": ("delete", "history", "list_studies", "show"),
    "tables": ("NonNegative", "Positive", "Table"),
    "template": ("init",),
    "text": ("rounded",),
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'optimiser' has no attribute {name!r}")
        return getattr(import_module(f"optimiser.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
