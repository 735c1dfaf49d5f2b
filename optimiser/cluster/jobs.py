"""What travels to a worker and back. Both ways it is bytes, so the scheduler needs none of our code."""

import logging
import os
import pickle
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import cloudpickle  # type: ignore[import-untyped]

from optimiser.core.messages.diagnostics import Diagnostic, emit, log, screened
from optimiser.core.messages.errors import OptimiserError
from optimiser.core.version import DISTRIBUTION, __version__


@dataclass
class Reply:
    result: Any = None
    error: BaseException | None = None
    diagnostics: list[Diagnostic] = field(default_factory=list)

    def keep(self, diagnostic: Diagnostic) -> bool:
        """Take it along, so that the worker does not say it."""
        self.diagnostics.append(diagnostic)
        return False

    def deliver(self) -> Any:
        """Say, raise and return here what the job did there."""
        for diagnostic in self.diagnostics:
            emit(diagnostic)
        if self.error is not None:
            raise self.error
        return self.result


def pack(value: object) -> bytes:
    """Pickles functions and classes too, even those of a script or a notebook."""
    return bytes(cloudpickle.dumps(value))


def packed_call(function: Callable[..., Any], *arguments: Any) -> bytes:
    """Bytes for which `pickle.loads` makes the call."""

    class Call:
        def __reduce__(self) -> tuple[Any, ...]:
            return function, arguments

    return pickle.dumps(Call())


def needs_of(policies: Iterable[str]) -> dict[str, str]:
    """Where each plug-in comes from. A policy that was given as a class travels with its jobs."""
    from optimiser.problems import registry

    return {name: _origin(name) for name in policies if name in registry.installed()}


def complaint(release: str, needs: Mapping[str, str]) -> str:
    """Why this worker cannot do the jobs, if it cannot."""
    from optimiser.problems import registry

    if __version__ != release:
        return f"has {DISTRIBUTION} {__version__}, not {release}"
    for name, origin in needs.items():
        if name not in registry.installed():
            return f"lacks the policy {name}, from {origin}"
        try:
            own = _origin(name)
            if own != origin:
                return f"has the policy {name} from {own}, not {origin}"
        except OptimiserError as error:
            return f"cannot load a plug-in ({error})"
    return ""


def perform(release: str, needs: Mapping[str, str], work: bytes, job: bytes) -> bytes:
    """Runs on a worker, and gives a pickled Reply."""
    os.environ.setdefault("OPTIMISER_THREADS", "1")  # the cluster's own threads already fill the cores
    log.setLevel(logging.INFO)  # the caller's own level decides what is shown
    reply = Reply()
    with screened(reply.keep):
        try:
            function, argument = _unpack(release, needs, work, job)
            reply.result = function(argument)
        except (Exception, SystemExit) as error:
            reply.error = _portable(error)
    return pack(reply)


def _unpack(release: str, needs: Mapping[str, str], work: bytes, job: bytes) -> tuple[Callable[[Any], Any], Any]:
    # Checked with every job, since a worker may join at any time.
    fault = complaint(release, needs)
    if not fault:
        try:
            return _function(work), pickle.loads(job)
        except (ImportError, AttributeError) as error:
            fault = f"lacks code that the job needs ({error})"
    from distributed import get_worker

    worker = get_worker()
    raise unfit({worker_label(worker.address, worker.name): fault})


def unfit(faults: Mapping[str, str]) -> OptimiserError:
    listed = "; ".join(f"{worker} {fault}" for worker, fault in faults.items())
    return OptimiserError(f"{listed}; install there what is installed here, and restart it")


def worker_label(address: str, name: object) -> str:
    return f"worker {address}" if name in (None, address) else f"worker {name} ({address})"


@lru_cache(maxsize=1)
def _function(work: bytes) -> Any:
    return pickle.loads(work)


def _origin(policy: str) -> str:
    from optimiser.problems import registry

    plugin = registry.load(policy)
    return f"{plugin.distribution} {plugin.version}"


def _portable(error: BaseException) -> BaseException:
    """The error in a form that survives pickling, which drops its traceback."""
    trace = "".join(traceback.format_exception(error))
    try:
        copy: BaseException = pickle.loads(pack(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    if not isinstance(copy, OptimiserError):
        copy.add_note(f"On the worker:\n{trace}")
    return copy
