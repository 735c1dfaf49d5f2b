"""A stored study as a study file, by which a page leads to the command line."""

from typing import Any

import tomli_w

from optimiser.core.messages.text import harmless
from optimiser.core.names import bare_name
from optimiser.core.results import Study
from optimiser.core.settings import Search
from optimiser.problems.studyfile import source_of


def source_to_keep(study: Study) -> dict[str, Any]:
    """Without what is empty, or is the search's default."""
    source, defaults = source_of(study), Search().model_dump()
    source["name"] = bare_name(study.name, study.policy)
    source["search"] = {key: value for key, value in source["search"].items() if value != defaults.get(key)}
    return {key: value for key, value in source.items() if value or key in study.problem}


def study_file(study: Study) -> str:
    lines = ["To solve this again: optimiser run THIS-FILE.toml"]
    for table, reading in study.records.items():
        lines.append(f"[{table}] holds the numbers that were fitted to {reading['file']}.")
    comments = "".join(f"# {' '.join(harmless(line).split())}\n" for line in lines)
    return comments + tomli_w.dumps(source_to_keep(study))
