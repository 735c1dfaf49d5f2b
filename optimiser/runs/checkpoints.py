"""Stores a run as it goes and when it ends, however it ends."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from optimiser.core.messages.diagnostics import warn
from optimiser.core.messages.errors import InputError, StoreError
from optimiser.core.names import OnClash, full_names
from optimiser.core.results import Study
from optimiser.runs.resumption import Run
from optimiser.solver.optimum import Solved
from optimiser.solver.solving import optimise_all, renamed
from optimiser.store.database import BRIEF_SECONDS, Store
from optimiser.store.format import Entry

CHECKPOINT_SECONDS = 5.0
WORK_PER_CHECKPOINT = 20
"""Slow checkpoints are spaced out, so that they never take more than one part in so many of the time."""
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, after the `studies` as they stood were stored."""

    def __init__(self, studies: Sequence[Study]) -> None:
        super().__init__()
        self.studies = studies


class RefusedLate(InputError, StoreError):
    """The name or the store was found to be wrong only after the work was done."""


class CheckpointedRun:
    """Carries out one run. If it continues `stored` studies, `own` holds their summaries by name."""

    def __init__(
        self,
        store: Store,
        run: Run,
        base: str,
        on_clash: OnClash,
        stored: Sequence[Entry] = (),
        own: Mapping[str, str] | None = None,
    ) -> None:
        self._store, self._run, self._base, self._on_clash = store, run, base, on_clash
        self._stored = {entry.study.policy: entry for entry in stored}
        self._own = own or {}
        self._several = any(name != base for name in self._own)
        self._finished: dict[str, Solved] = {}
        self._begun: dict[str, Solved] = {}
        self._due = time.monotonic() + CHECKPOINT_SECONDS
        self._warned = False
        self._is_listed_as_running = False

    def solve(self, **options: Any) -> list[Study]:
        """The stored studies, cheapest first. The options are those of `optimise_all`."""
        try:
            return self._solve(**options)
        finally:
            if self._is_listed_as_running:
                self._store.mark_stopped(self._own)

    def _solve(self, **options: Any) -> list[Study]:
        run, solved = self._run, []
        try:
            solved = optimise_all(
                run.file,
                run.problem,
                run.candidates,
                draws=run.draws,
                checkpoint=self._checkpoint,
                finished=self._note_finished,
                **options,
            )
        except KeyboardInterrupt:
            if not (self._begun or self._finished):
                raise
        except Exception as error:
            self._abandon(error)
            raise
        stopped = {study.policy: (study, history) for study, history in solved if study.status == "interrupted"}
        if solved and not stopped:
            return self._conclude([Entry(*pair, run.plan(pair[0])) for pair in solved], finished=True)
        self._begun = stopped or self._begun
        entries = self._as_it_stands()
        waiting = {policy: None for entry in entries for policy in entry.plan.get("waiting", ())}
        if waiting:
            warn("policies-untried", f"not yet tried, and perhaps cheaper: {', '.join(waiting)}")
        raise Interrupted(self._conclude(entries, finished=False))

    def _note_finished(self, solved: Solved) -> None:
        self._finished[solved[0].policy] = solved
        self._begun = {}
        # The last search is followed at once by the final write, unless there are draws to make.
        if self._run.draws or solved[0].policy != self._run.policies[-1]:
            self._checkpoint(None)

    def _checkpoint(self, snapshot: Callable[[], Solved] | None) -> None:
        start = time.monotonic()
        if start < self._due:
            return
        if snapshot:
            solved = snapshot()
            self._begun = {solved[0].policy: solved}
        try:
            with _signals_held():
                self._write(self._as_it_stands(), finished=False, goes_on=True)
        except (StoreError, InputError) as error:
            if not self._warned:
                warn("checkpoint-failed", f"the search goes on, but its progress is not being saved: {error}")
            self._warned = True
        now = time.monotonic()
        self._due = now + max(CHECKPOINT_SECONDS, WORK_PER_CHECKPOINT * (now - start))

    def _as_it_stands(self) -> list[Entry]:
        """The unfinished run. Whatever `resume` has to take up is marked as interrupted."""
        run, solved = self._run, {**self._finished, **self._begun}
        last = max(map(run.policies.index, solved))
        entries = [self._stored[policy] for policy in run.policies[last + 1 :] if policy in self._stored]
        waiting = [policy for policy in run.policies[last + 1 :] if policy not in self._stored]
        for policy, (study, history) in solved.items():
            # A study of fitted values is whole only with their uncertainty, which is assessed at the end of a run.
            if policy == run.policies[last] or run.problem.fits:
                study = replace(study, status="interrupted")
            entries.append(Entry(study, history, run.plan(study, waiting)))
        return sorted(entries, key=lambda entry: entry.study._rank())

    def _conclude(self, entries: Sequence[Entry], finished: bool) -> list[Study]:
        studies = [entry.study for entry in entries]
        before = self._own
        try:
            with _signals_held():
                self._write(entries, finished)
        except (StoreError, InputError) as error:
            failure = error if isinstance(error, StoreError) else RefusedLate(str(error))
            names = full_names(self._base, [study.policy for study in studies], self._is_several(finished))
            failure.studies = renamed(studies, names)
            raise failure from None
        except KeyboardInterrupt:
            if self._own is before:
                raise
            raise Interrupted(renamed(studies, list(self._own))) from None
        return renamed(studies, list(self._own))

    def _write(self, entries: Sequence[Entry], finished: bool, goes_on: bool = False) -> None:
        # What is half done never takes the place of an earlier study: it waits under a suffix.
        on_clash = "suffix" if self._on_clash == "replace" and not finished else self._on_clash
        self._own = self._store.add(
            self._base,
            entries,
            on_clash,
            superseded=self._own,
            several=self._is_several(finished),
            patience=BRIEF_SECONDS if goes_on else None,
            goes_on=goes_on,
        )
        self._is_listed_as_running = goes_on

    def _is_several(self, finished: bool) -> bool:
        return self._several or (not finished and len(self._run.policies) > 1)

    def _abandon(self, error: Exception) -> None:
        if not self._own or self._on_clash == "join":
            return
        if isinstance(error, InputError):  # bad input stores nothing, however late it shows
            with suppress(StoreError):
                self._store.add(self._base, [], "join", superseded=self._own)
        else:
            warn(
                "checkpoint-stored",
                f"the work up to the last checkpoint is stored as {', '.join(self._own)}, for `resume`",
            )


@contextmanager
def _signals_held() -> Iterator[None]:
    """Ctrl-C takes effect after the block, so that we always know what was written."""
    main = threading.current_thread() is threading.main_thread()
    handlers = {number: handler for number in STOP_SIGNALS if main and callable(handler := signal.getsignal(number))}
    held: list[int] = []
    for number in handlers:
        signal.signal(number, lambda number, _: held.append(number))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    for number in held[:1]:
        handlers[number](number, None)
