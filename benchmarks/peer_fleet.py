"""relife's side of bench_fleet, CSV to CSV: python peer_fleet.py ASSETS.csv OUT.csv"""

import sys
import warnings

import numpy as np
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    table = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1, dtype="U16,f8,f8,f8")
    names, shape, scale, corrective = (table[name] for name in table.dtype.names)
    policy = AgeReplacementPolicy(Weibull(shape, 1 / scale))
    ages = policy.compute_optimal_ar(cf=corrective, cp=1.0)
    # It refuses to cost a fleet in which any of its own ages is not a positive number.
    costs = policy.asymptotic_expected_equivalent_annual_cost(
        ar=np.where((ages > 0) & np.isfinite(ages), ages, scale), cf=corrective, cp=1.0
    )
    with open(sys.argv[2], "w") as file:  # noqa: PTH123
        file.write("asset,s,cost\n")
        file.writelines(map("{},{},{}\n".format, names.tolist(), ages.tolist(), costs.tolist()))
