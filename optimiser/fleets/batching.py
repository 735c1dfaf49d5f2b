"""Cuts a fleet into jobs. Which assets are stacked depends on the table alone, so the cut never changes an answer."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from optimiser.cluster import parallel
from optimiser.fleets.per_asset import solve_per_asset
from optimiser.fleets.results import AssetResults
from optimiser.fleets.rows import AssetTable, Rows
from optimiser.fleets.spec import FleetSpec
from optimiser.fleets.vectorised import solve_vectorised
from optimiser.search.line.brent import Index

CHUNK = 8192
"""The most assets in one stack."""
SECONDS_PER_JOB = 0.25


@dataclass(frozen=True)
class FleetJob:
    spec: FleetSpec
    rows: Rows
    whole_chunk: bool = False


def work(job: FleetJob) -> tuple[AssetResults, float]:
    """The answers, and the seconds that they took."""
    began = time.perf_counter()
    answers = _solve_together(job.spec, job.rows) if job.whole_chunk else AssetResults.blank(len(job.rows))
    left = _unanswered(answers)
    answers[left] = solve_per_asset(job.spec, job.rows[left])
    return answers, time.perf_counter() - began


def answers_in_order(
    spec: FleetSpec,
    table: AssetTable | Rows,
    start: int,
    workers: int | None,
    scheduler: str | None,
    policies: Sequence[str],
) -> Iterator[AssetResults]:
    """The answers for the assets from `start` on, a few at a time.

    Chunks are stacked here, and the assets left over go out in small jobs. Once a chunk has left few over, a cluster
    gets whole chunks.
    """
    waiting: deque[tuple[AssetResults, Index]] = deque()
    """For each job that is out: a run of assets, and the gaps in it that the job will fill."""
    per_job = 1

    def jobs() -> Iterator[FleetJob]:
        whole_chunks = False
        for first in range(start - start % CHUNK, len(table), CHUNK):
            rows = table[first : first + CHUNK]
            if whole_chunks:
                waiting.append((AssetResults.blank(len(rows)), np.arange(len(rows))))
                yield FleetJob(spec, rows, whole_chunk=True)
                continue
            known, position = _solve_together(spec, rows), max(start - first, 0)
            left = _unanswered(known)
            whole_chunks = bool(workers or scheduler) and len(left) < CHUNK / 20
            while position < len(rows):
                left = left[left >= position]
                gaps, end = left[:per_job], int(left[per_job]) if len(left) > per_job else len(rows)
                waiting.append((known[position:end], gaps - position))
                yield FleetJob(spec, rows[gaps])
                position = end

    if start < len(table):
        for found, seconds in parallel.each(work, jobs(), workers=workers, scheduler=scheduler, policies=policies):
            answers, gaps = waiting.popleft()
            answers[gaps] = found
            # The job size at most doubles, since a bad row or a repeated one takes no time at all.
            per_job = max(1, int(min(len(gaps) * SECONDS_PER_JOB / (seconds + 1e-9), 2 * len(gaps), 256)))
            yield answers


def _solve_together(spec: FleetSpec, rows: Rows) -> AssetResults:
    if rows.keys:
        return solve_vectorised(spec, rows)
    answers, alike = AssetResults.blank(len(rows)), np.flatnonzero(~rows.faults.astype(bool))
    answers[alike] = solve_per_asset(spec, rows[alike[:1]])
    return answers


def _unanswered(answers: AssetResults) -> Index:
    return np.flatnonzero(~answers.fields["policy"].astype(bool))
