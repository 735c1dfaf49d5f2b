"""Cuts a fleet into jobs. Which assets are stacked depends on the table alone, so the cut never changes an answer."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from optimiser import parallel
from optimiser.fleets.answers import Answers
from optimiser.fleets.brief import Brief
from optimiser.fleets.rows import AssetTable, Rows
from optimiser.fleets.singly import solve_singly
from optimiser.fleets.together import solve_together
from optimiser.search.batch_brent import Index

CHUNK = 8192
"""The most assets in one stack."""
SECONDS_PER_JOB = 0.25


@dataclass(frozen=True)
class Job:
    brief: Brief
    rows: Rows
    whole_chunk: bool = False


def work(job: Job) -> tuple[Answers, float]:
    """The answers, and the seconds that they took."""
    began = time.perf_counter()
    answers = solve_together(job.brief, job.rows) if job.whole_chunk else Answers.blank(len(job.rows))
    left = _unanswered(answers)
    answers[left] = solve_singly(job.brief, job.rows[left])
    return answers, time.perf_counter() - began


def answers_in_order(
    brief: Brief, table: AssetTable, start: int, workers: int | None, scheduler: str | None, policies: Sequence[str]
) -> Iterator[Answers]:
    """The answers for the assets from `start` on, a few at a time.

    Chunks are stacked here, and the assets left over go out in small jobs. Once a chunk has left few over, a cluster
    gets whole chunks.
    """
    waiting: deque[tuple[Answers, Index]] = deque()
    """For each job that is out: a run of assets, and the gaps in it that the job will fill."""
    per_job = 1

    def jobs() -> Iterator[Job]:
        whole_chunks = False
        for first in range(start - start % CHUNK, len(table), CHUNK):
            rows = table.rows(first, first + CHUNK)
            if whole_chunks:
                waiting.append((Answers.blank(len(rows)), np.arange(len(rows))))
                yield Job(brief, rows, whole_chunk=True)
                continue
            known, position = solve_together(brief, rows), max(start - first, 0)
            left = _unanswered(known)
            whole_chunks = bool(workers or scheduler) and len(left) < CHUNK / 20
            while position < len(rows):
                left = left[left >= position]
                gaps, end = left[:per_job], int(left[per_job]) if len(left) > per_job else len(rows)
                waiting.append((known[position:end], gaps - position))
                yield Job(brief, rows[gaps])
                position = end

    if start < len(table):
        for found, seconds in parallel.each(work, jobs(), workers=workers, scheduler=scheduler, policies=policies):
            answers, gaps = waiting.popleft()
            answers[gaps] = found
            # It grows only slowly, since a bad row or a repeated one takes no time at all.
            per_job = max(1, int(min(len(gaps) * SECONDS_PER_JOB / (seconds + 1e-9), 2 * len(gaps), 256)))
            yield answers


def _unanswered(answers: Answers) -> Index:
    return np.flatnonzero(~answers.fields["policy"].astype(bool))
