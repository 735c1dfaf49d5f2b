"""What a user can say about readings of wear."""

from typing import Literal

from pydantic import StrictBool

from optimiser.records.options import Options


class WearOptions(Options):
    layout: Literal["long", "wide", "columns"] | None = None
    fit_noise: StrictBool = False
    fit_exponent: StrictBool = False
