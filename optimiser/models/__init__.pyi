from .discounting import Discounting as Discounting
from .lifetime.base import Lifetime as Lifetime
from .proof_tests import ProofTest as ProofTest
from .repair import Repair as Repair
from .residual import ResidualLife as ResidualLife
from .software.moranda import Software as Software
from .supply import Stock as Stock
from .system import System as System
from .usage import Usage as Usage
from .warning import WarningSign as WarningSign
from .wear.continuous import ContinuousWear as ContinuousWear
from .wear.periods import PeriodWear as PeriodWear
from .wear.tables import (
    Environment as Environment,
    MeasuredWear as MeasuredWear,
    Shocks as Shocks,
    Stress as Stress,
    Wear as Wear,
)
