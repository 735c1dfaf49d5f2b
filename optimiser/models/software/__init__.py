"""[software]: the reliability growth of a program under test."""

from optimiser.models.declaration import UnitModel
from optimiser.models.software.moranda import Software

MODEL = UnitModel(Software)
