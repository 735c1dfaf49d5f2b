"""Which of a group's assets have a part. To count those that lack it would multiply its cost and its saving."""

import numpy as np
from scipy import special

from optimiser.core.arrays import Indices
from optimiser.records.histories.events import Events
from optimiser.reviews.plant import ONE_GROUP, Plant

FAMILY_CHANCE, SILENCE_CHANCE = 0.01, 1e-4


def assets_with_part(plant: Plant, jobs: Events, members: Indices) -> Indices:
    """A group that the user gave is taken at its word."""
    if plant.groups != [ONE_GROUP]:
        return members
    having = np.unique(jobs.asset)
    members = _of_its_families(plant.families, having, members)
    return having if _are_too_many_silent(plant, jobs, members) else members


def _of_its_families(families: Indices, having: Indices, members: Indices) -> Indices:
    """Those whose tags begin as the tags of the assets with jobs do, if chance would have spread the jobs wider."""
    own = np.unique(families[having])
    kin = members[np.isin(families[members], own)]
    chance = (len(kin) / max(len(members), 1)) ** (len(having) - len(own))
    return kin if chance < FAMILY_CHANCE else members


def _are_too_many_silent(plant: Plant, jobs: Events, members: Indices) -> bool:
    """Whether far too many assets had no job, at the pace of the others after their first."""
    first, last = plant.observed
    having, index = np.unique(jobs.asset, return_inverse=True)
    silent = len(members) - len(having)
    if silent <= 0:
        return False
    first_job = np.full(len(having), np.inf)
    np.minimum.at(first_job, index, jobs.time)
    rate = (len(jobs) - len(having)) / max((last[having] - first_job).sum(), 1)
    chance = np.exp(-rate * np.maximum(last[members] - first[members], 0)).mean()
    return bool(special.bdtrc(silent - 1, len(members), chance) < SILENCE_CHANCE)
