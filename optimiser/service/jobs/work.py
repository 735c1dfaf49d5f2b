"""Does one job, in a worker process and in a folder of its own."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from optimiser.core.confinement import confined_to
from optimiser.core.messages.errors import InputError, ProblemDetails
from optimiser.core.serialising import to_json
from optimiser.service.jobs import outputs
from optimiser.service.jobs.commands import command
from optimiser.service.jobs.files import Copies, with_files
from optimiser.service.problems import problem_of
from optimiser.store.claims import storing_for
from optimiser.store.jobs import RESULT, Assignment
from optimiser.store.uploads import Uploads


@dataclass(frozen=True)
class Outcome:
    parts: Mapping[str, bytes] = field(default_factory=dict)
    error: ProblemDetails | None = None


def perform(job: Assignment, store: str, uploads: Uploads) -> Outcome:
    targets = outputs.TARGETS.get(job.command, {}) if job.for_page else {}
    copies = Copies(uploads, reserved=targets.values())
    if job.command == outputs.REPORT:
        return Outcome(outputs.report(job.arguments["names"], store, uploads, copies))
    called = command(job.command)
    arguments: dict[str, Any] = {name: with_files(value, copies.name_of) for name, value in job.arguments.items()}
    if called.takes("store"):
        arguments["store"] = store
    with confined_to(copies.paths.values()), storing_for(job.claim):
        parts = outputs.preview(arguments) if job.for_page and job.command == "review" else {}
        try:
            result = called.function(**arguments, **targets)
        except InputError as error:
            return Outcome(parts, problem_of(error))
        parts |= outputs.of_result(job.command, result) if job.for_page else {}
    return Outcome({**parts, RESULT: json.dumps(to_json(result), allow_nan=False).encode()})
