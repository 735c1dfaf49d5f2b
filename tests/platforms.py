"""What differs between Windows and the other systems."""

import ctypes
import os
import shlex
import signal

import pytest

IS_WINDOWS = os.name == "nt"
IS_WINE = IS_WINDOWS and hasattr(ctypes.windll.ntdll, "wine_get_version")
KILL = 9
"""SIGKILL. On Windows `os.kill` ends the process as abruptly, with this as its exit status."""
KILLED = KILL if IS_WINDOWS else -KILL
HANG_UP = getattr(signal, "SIGHUP", None)


def windows_lacks(what):
    return pytest.mark.skipif(IS_WINDOWS, reason=f"Windows has no {what}")


def signal_self(number):
    """On Windows `os.kill` cannot send a signal that is caught."""
    if IS_WINDOWS and number != KILL:
        signal.raise_signal(number)
    else:
        os.kill(os.getpid(), number)


def split_line(line):
    """A command's words. On Windows a backslash is part of a path."""
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if IS_WINDOWS:
        lexer.escape = ""
    return list(lexer)
