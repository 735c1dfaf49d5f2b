"""The studies that the speed targets name."""

STRESS = {"mean": 10, "sd": 1, "threshold": 10.5, "drift": 0.22}
PRICES = {"preventive": 30, "corrective": 100, "inspection": 5, "downtime": 25}
WEIBULL = {
    "policy": "age",
    "lifetime": {"law": "weibull", "shape": 2.5, "scale": 1000},
    "costs": {"preventive": 1, "corrective": 5},
}
THESIS = {
    "policy": "inspection-chart",
    "wear": {"shape": 1, "rate": 20, "failure_level": 1},
    "stress": STRESS,
    "shocks": {"per_wear": 0.005, "per_age": 0.01, "stress_factor": 0.96},
    "costs": {**PRICES, "inspection": 1, "check": 0.25, "service": 2},
}
TRANSIENT = {
    "policy": "shrinking-inspection",
    "wear": {"shape": 0.1, "rate": 7, "failure_level": 2},
    "stress": {**STRESS, "effect": "transient", "extra_shape": 0.3},
    "costs": {**PRICES, "check": 0.25},
}
STEADY = {"policy": "periodic-inspection", "wear": TRANSIENT["wear"], "costs": PRICES}
SWITCHING = {**STEADY, "environment": {"to_stressed": 0.005, "to_calm": 0.01, "acceleration": 4}}
