"""What `run` and `resume` share: however they end, the results are shown."""

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from optimiser.cli.output import print_text, progress_line
from optimiser.cli.results import print_studies
from optimiser.core.messages.errors import OptimiserError, StoreError
from optimiser.core.messages.text import command_line

if TYPE_CHECKING:
    from optimiser.core.results import Study

ECHO_SECONDS = 0.5
"""Wrappers such as make and timeout pass on a signal that the process has had already."""


def solve_and_show(solve: Callable[[], Sequence["Study"]], store: str | None, as_json: bool) -> None:
    from optimiser.runs.checkpoints import STOP_SIGNALS, Interrupted

    with _as_ctrl_c(STOP_SIGNALS):
        try:
            with progress_line():
                studies = solve()
        except Interrupted as stop:
            studies = stop.studies
        except StoreError as error:
            if not error.studies:
                raise
            print_studies(error.studies, as_json)
            raise type(error)(f"{error}. The result was not stored.") from None
        print_studies(studies, as_json)
    if not as_json:
        print_text(f"\nStored as {', '.join(study.name for study in studies)}.")
    stopped = [study for study in studies if study.status == "interrupted"]
    if stopped:
        raise OptimiserError(f"interrupted; to go on from here: {_resume_line(stopped[0], store)}")


def _resume_line(study: "Study", store: str | None) -> str:
    from optimiser.core.names import bare_name
    from optimiser.store.address import address_of

    name = bare_name(study.name, study.policy)
    options = ["--store", address_of(store).argument] if store else []
    return command_line("optimiser", "resume", *([*options, "--", name] if name.startswith("-") else [name, *options]))


@contextmanager
def _as_ctrl_c(signals: Sequence[int]) -> Iterator[None]:
    """A closed terminal or a `kill` stops the search as gently as Ctrl-C does."""
    last = -ECHO_SECONDS

    def stop(number: int, frame: object) -> None:
        nonlocal last
        if time.monotonic() - last >= ECHO_SECONDS:
            last = time.monotonic()
            raise KeyboardInterrupt

    main = threading.current_thread() is threading.main_thread()
    # One that is ignored, as under nohup, stays so.
    heeded = [number for number in signals if main and signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, stop) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
