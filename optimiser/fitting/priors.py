"""`prior` beside `data`: the posterior of a Weibull or an exponential, as a study file's table."""

import math
from typing import Any

from optimiser.fitting.lives.posterior import Posterior
from optimiser.models.lifetime.uncertain import POSTERIOR, packed


def uncertain_table(law: str, posterior: Posterior) -> dict[str, Any]:
    shape, scale = posterior.typical()
    members = packed(posterior.log_shape - math.log(shape), posterior.log_scale - math.log(scale), posterior.weights)
    params = {"shape": shape, "scale": scale} if law == "weibull" else {"rate": 1 / scale}
    return {"law": law, **params, POSTERIOR: members}
