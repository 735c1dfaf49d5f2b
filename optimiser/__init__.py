"""When to inspect, service and replace equipment at the least long-run cost.

The names here, in `optimiser.models` and in `optimiser.testing` are the public interface; all else may change.
"""

from typing import TYPE_CHECKING

from optimiser import lazy

if TYPE_CHECKING:
    from optimiser.analysis.comparison import Comparison as Comparison
    from optimiser.analysis.comparison import Ranked as Ranked
    from optimiser.analysis.comparison import compare as compare
    from optimiser.analysis.indicators import Reliability as Reliability
    from optimiser.analysis.indicators import reliability as reliability
    from optimiser.analysis.regret import Regret as Regret
    from optimiser.analysis.regret import Sensitivity as Sensitivity
    from optimiser.analysis.regret import sensitivity as sensitivity
    from optimiser.analysis.stock import Spares as Spares
    from optimiser.analysis.stock import spares as spares
    from optimiser.analysis.sweeps import Sweep as Sweep
    from optimiser.analysis.sweeps import SweepPoint as SweepPoint
    from optimiser.analysis.sweeps import sweep as sweep
    from optimiser.analysis.transfer import Transfer as Transfer
    from optimiser.analysis.transfer import transfer as transfer
    from optimiser.catalogue import PolicyDetails as PolicyDetails
    from optimiser.catalogue import PolicyInfo as PolicyInfo
    from optimiser.catalogue import describe as describe
    from optimiser.catalogue import policies as policies
    from optimiser.errors import Declined as Declined
    from optimiser.errors import InputError as InputError
    from optimiser.errors import OptimiserError as OptimiserError
    from optimiser.errors import PolicyError as PolicyError
    from optimiser.errors import StoreError as StoreError
    from optimiser.exchange import export_studies as export_studies
    from optimiser.exchange import import_studies as import_studies
    from optimiser.fitting import Fits as Fits
    from optimiser.fitting import fit as fit
    from optimiser.fleets import Asset as Asset
    from optimiser.fleets import Fleet as Fleet
    from optimiser.fleets import fleet as fleet
    from optimiser.policy import Cycle as Cycle
    from optimiser.policy import Policy as Policy
    from optimiser.reporting import report as report
    from optimiser.results import Evaluation as Evaluation
    from optimiser.results import History as History
    from optimiser.results import Study as Study
    from optimiser.running import resume as resume
    from optimiser.running import run as run
    from optimiser.scaffold import new_plugin as new_plugin
    from optimiser.solving import evaluate as evaluate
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
lazy.export(
    __name__,
    {
        "analysis.comparison": ["Comparison", "Ranked", "compare"],
        "analysis.indicators": ["Reliability", "reliability"],
        "analysis.regret": ["Regret", "Sensitivity", "sensitivity"],
        "analysis.stock": ["Spares", "spares"],
        "analysis.sweeps": ["Sweep", "SweepPoint", "sweep"],
        "analysis.transfer": ["Transfer", "transfer"],
        "catalogue": ["PolicyDetails", "PolicyInfo", "describe", "policies"],
        "errors": ["Declined", "InputError", "OptimiserError", "PolicyError", "StoreError"],
        "exchange": ["export_studies", "import_studies"],
        "fitting": ["Fits", "fit"],
        "fleets": ["Asset", "Fleet", "fleet"],
        "policy": ["Cycle", "Policy"],
        "reporting": ["report"],
        "results": ["Evaluation", "History", "Study"],
        "running": ["resume", "run"],
        "scaffold": ["new_plugin"],
        "solving": ["evaluate", "solve"],
        "space": ["Categorical", "Floats", "Integer", "Real", "Space"],
        "stored": ["delete", "history", "list_studies", "show"],
        "tables": ["NonNegative", "Positive", "Table"],
        "template": ["init"],
        "text": ["rounded"],
    },
)
