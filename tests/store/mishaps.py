"""What can befall a process. Each is called in the process, before its command."""

import itertools
import signal
import threading

import sqlalchemy as sql
from platforms import KILL, signal_self
from store import rules

from optimiser.runs import checkpoints


def start_together(barrier):
    barrier.wait(100)


def signal_at_statement(number, fault=KILL):
    """Counts from the moment that the writers' lock is asked for. A commit counts too."""
    counter = None

    def step(connection, cursor=None, statement="", *_):
        nonlocal counter
        if counter is None and ("BEGIN IMMEDIATE" in statement or "advisory" in statement):
            counter = itertools.count()
        if counter and next(counter) == number:
            signal_self(fault)

    sql.event.listen(sql.Engine, "before_cursor_execute", step)
    sql.event.listen(sql.Engine, "commit", step)


def kill_in_commit(seconds):
    timer = threading.Timer(seconds, signal_self, [KILL])
    sql.event.listen(sql.Engine, "commit", lambda connection: timer.start(), once=True)


def signal_in_search(policy, call, fault):
    checkpoints.CHECKPOINT_SECONDS = checkpoints.WORK_PER_CHECKPOINT = 0 if fault == KILL else 1000
    rules.TRAP.set(policy, call, fault)


def hang_up_under_nohup(policy, call):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal_in_search(policy, call, signal.SIGHUP)


def disk_of(size):
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
