"""Gathers a page's cautions, so that each is said once however many studies share it."""

from collections.abc import Sequence

from optimiser.core.results import Study
from optimiser.output.prose import facts
from optimiser.reporting.decision import TODAY
from optimiser.reporting.sections import option_names
from optimiser.reporting.wording import cautions

MAX_NAMES = 4


def placed_cautions(groups: Sequence[Sequence[Study]]) -> tuple[list[str], list[dict[str, list[str]]]]:
    """Those of several problems; and for each problem, those of its `leading` study and of the `others` alone."""
    holders: dict[str, dict[int, list[str]]] = {}
    for index, group in enumerate(groups):
        for name, study in zip(option_names(group), group, strict=True):
            for text in dict.fromkeys([*(t for label, t in facts(study) if label == "Caution"), *cautions(study)]):
                holders.setdefault(text, {}).setdefault(index, []).append(name)
        for text in group[0].current.cautions if group[0].current else ():
            holders.setdefault(text, {}).setdefault(index, []).append(TODAY)
    shared: list[str] = []
    own: list[dict[str, list[str]]] = [{"leading": [], "others": []} for _ in groups]
    for text, places in holders.items():
        index, names = next(iter(places.items()))
        if len(places) > 1:
            everywhere = len(places) == len(groups)
            shared.append(text if everywhere else f"{text} ({_listed([groups[i][0].name for i in places])})")
        elif names[0] == option_names(groups[index])[0]:
            own[index]["leading"].append(text)
        else:
            own[index]["others"].append(f"{_listed(names)}: {text}")
    return shared, own


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:MAX_NAMES]) + (f" and {len(names) - MAX_NAMES} more" if len(names) > MAX_NAMES else "")
