"""The feed of what the operator types, and its text."""

from __future__ import annotations

import errno
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

from fielddetect.acquisition.arrivals import Bytes, Inbox
from fielddetect.model.errors import InputError

BACKGROUND_RETRY_S = 0.5


def allow_background() -> None:
    """A job in the background that reads the terminal would be stopped, and record nothing."""
    if hasattr(signal, "SIGTTIN"):
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)


def keyboard(inbox: Inbox) -> None:
    """Listen to what the operator types."""
    # Not through sys.stdin, whose lock a waiting thread would hold while Python shuts down. Nor
    # by os.read, which gives a Windows console's text in its old code page, where this gives UTF-8.
    with suppress(OSError), open(_own_input(), "rb", buffering=0, closefd=False) as keys:
        while not inbox.stopping.is_set():
            try:
                data = keys.read(4096)
            except OSError as error:
                if error.errno != errno.EIO or not keys.isatty():
                    raise
                inbox.stopping.wait(BACKGROUND_RETRY_S)  # the job may return to the foreground
                continue
            if not data:
                return
            inbox.put(Bytes("keys", data))


def typed_text(line: bytes) -> str:
    """No letter is ever replaced, for that would make one station of two names."""
    for encoding in ("utf-8", sys.stdin.encoding if sys.stdin else "utf-8", "cp1252"):
        with suppress(UnicodeDecodeError):
            return line.decode(encoding).strip("\ufeff")
    raise InputError(
        f'NOT RECORDED: "{line.decode("ascii", "backslashreplace")}" has a letter that cannot be'
        " read. Type it again in plain letters, or set the terminal to UTF-8."
    )


def _own_input() -> int:
    """A descriptor of standard input that nothing else will wait for.

    Windows locks one while it is being read, and scipy's libraries look at number 0 as they load.
    """
    if os.name != "nt":
        return 0
    own = os.dup(0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return own
