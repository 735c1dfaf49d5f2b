"""The best rule for one component alone, by dynamic programming, at each of many prices for a step spent failed."""

import numpy as np
from scipy.ndimage import map_coordinates

from optimiser import Floats
from optimiser_k_out_of_n.beliefs import Model, aged, inlined, replaced

NODES = 41
PRICES = 33
HIGHEST, SPAN = 2.0, 8.0
"""The prices run from e^-SPAN of the highest up to the highest, which is this many times the system's downtime."""


def savings(model: Model) -> Floats:
    """What replacing and what inspecting save on leaving it, before their own prices.

    The axes are step, component, price, the two coordinates of a belief, and the action. The coordinates are the root
    of the chance of having failed, which gives small chances more nodes, and the chance of being worn if it works.
    """
    prices = HIGHEST * model.downtime * np.exp(np.linspace(-SPAN, 0, PRICES))[:, np.newaxis, np.newaxis]
    root, worn = np.meshgrid(*[np.linspace(0, 1, NODES)] * 2, indexing="ij")
    belief = (1 - root**2) * (1 - worn), (1 - root**2) * worn, root**2
    table = np.zeros((model.steps, len(model.wears), PRICES, NODES, NODES, 2), np.float32)
    for part, readings in enumerate(model.readings):
        rates = model.wears[part], model.fails[part]
        left = np.array(aged.py_func(*belief, *rates))
        renewed = np.array(aged.py_func(*replaced.py_func(*belief, model.success[part]), *rates))
        # Components often share a set-up, so each bears half of it.
        replacement, inspection = model.replacement[part] + model.setup / 2, model.inspection[part] + model.setup / 2
        ahead = prices * root**2
        for step in reversed(range(model.steps - 1)):
            leave, replace = model.discount * _worth(ahead, left), model.discount * _worth(ahead, renewed)
            inspect = model.discount * sum(_worth(ahead, left * chances[:, None, None]) for chances in readings.T)
            table[step, part] = np.stack([leave - replace, leave - inspect], axis=-1)
            ahead = prices * root**2 + np.minimum(leave, np.minimum(replace + replacement, inspect + inspection))
    return table


def _worth(ahead: Floats, joint: Floats) -> Floats:
    """The cost ahead at the beliefs that these joint chances give, weighted by their totals."""
    total = joint.sum(axis=0)
    places = np.sqrt(joint[2] / np.maximum(total, 1e-300)), joint[1] / np.maximum(joint[0] + joint[1], 1e-300)
    return total * [map_coordinates(costs, np.multiply(places, NODES - 1), order=1, mode="nearest") for costs in ahead]


@inlined
def look_up(table, step, part, share, new, worn, failed):
    """The two savings, interpolated. `share` is the component's price as a share of the system's downtime."""
    a, along_a = _cell(1 + np.log(share / HIGHEST + 1e-300) / SPAN, PRICES)
    b, along_b = _cell(np.sqrt(failed), NODES)
    c, along_c = _cell(worn / (new + worn + 1e-300), NODES)
    replacing = inspecting = 0.0
    for i in range(2):
        for j in range(2):
            for k in range(2):
                weight = (
                    (along_a if i else 1 - along_a) * (along_b if j else 1 - along_b) * (along_c if k else 1 - along_c)
                )
                replacing += weight * table[step, part, a + i, b + j, c + k, 0]
                inspecting += weight * table[step, part, a + i, b + j, c + k, 1]
    return replacing, inspecting


@inlined
def _cell(unit, nodes):
    place = min(max(unit, 0.0), 1 - 1e-9) * (nodes - 1)
    return int(place), place - int(place)
