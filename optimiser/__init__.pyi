from . import models as models, testing as testing
from .analysis.comparison import Comparison as Comparison, Ranked as Ranked, compare as compare
from .analysis.indicators import reliability as reliability
from .analysis.regret import sensitivity as sensitivity
from .analysis.results import (
    Regret as Regret,
    Reliability as Reliability,
    Sensitivity as Sensitivity,
    Spares as Spares,
    Sweep as Sweep,
    SweepPoint as SweepPoint,
)
from .analysis.stock import spares as spares
from .analysis.sweeps import sweep as sweep
from .analysis.transfer import Transfer as Transfer, transfer as transfer
from .authoring.catalogue import (
    PolicyDetails as PolicyDetails,
    PolicyInfo as PolicyInfo,
    describe as describe,
    policies as policies,
)
from .authoring.scaffold import new_plugin as new_plugin
from .authoring.template import init as init
from .core.constraints import Constraints as Constraints
from .core.contract.actions import Action as Action, InService as InService, Jobs as Jobs
from .core.contract.policy import Cycle as Cycle, Policy as Policy
from .core.contract.space import (
    Categorical as Categorical,
    Floats as Floats,
    Integer as Integer,
    Real as Real,
    Space as Space,
)
from .core.messages.diagnostics import Diagnostic as Diagnostic
from .core.messages.errors import (
    Declined as Declined,
    InputError as InputError,
    OptimiserError as OptimiserError,
    PolicyError as PolicyError,
    StoreError as StoreError,
)
from .core.messages.progress import Step as Step, watching as watching
from .core.messages.text import rounded as rounded
from .core.results import Evaluation as Evaluation, History as History, Study as Study
from .core.serialising import json_schema as json_schema, to_json as to_json
from .core.tables import NonNegative as NonNegative, Positive as Positive, Table as Table
from .core.terms import Durations as Durations
from .core.units import Units as Units
from .core.version import __version__ as __version__
from .fitting import Fits as Fits
from .fleets import Asset as Asset, Fleet as Fleet, fleet as fleet
from .planning.results import Plan as Plan, PlannedAsset as PlannedAsset
from .reporting.figures import plot as plot
from .reporting.fits.running import fit as fit
from .reporting.page import report as report, report_html as report_html
from .reporting.reviews.running import review as review
from .reviews.plans import plan as plan
from .reviews.results import Review as Review, ReviewItem as ReviewItem
from .runs.exchange import export_studies as export_studies, import_studies as import_studies
from .runs.queries import delete as delete, history as history, list_studies as list_studies, show as show
from .runs.running import resume as resume, run as run
from .solver.solving import evaluate as evaluate, solve as solve
