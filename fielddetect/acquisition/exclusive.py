"""Keep a serial port to one reader. Two would each get scraps, which join into false rows.

Windows sees to that itself. Elsewhere, pyserial's lock binds only the programs that ask for it.
"""

from __future__ import annotations

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import serial

# A pulled device fails a read a moment before it stops answering.
HANG_UP_S = 0.2
# A pseudo-terminal stays shut after its reader is killed, so a process waits to open it up again.
_UNLOCKER = "import fcntl, os; os.read(0, 1); fcntl.ioctl(1, {})"


class SharedPort(Exception):
    """Another program takes bytes from the port."""

    def __init__(self, port: str, others: str | None) -> None:
        super().__init__(
            f"Another program is reading {port}, {others}, so NOTHING IS RECORDED from it. Close"
            " that program, and the link will reconnect."
            if others
            else f"A read from {port} failed. Another program may be reading it, such as gpsd or"
            " ModemManager: close that, and the link will reconnect. Check the names and values so"
            " far against the meter."
        )


class Claim:
    """Shuts an open port to all other programs but root's, and `watches` for those.

    A device stays shut until its last user closes it, so it cannot be opened again beside a rival.
    """

    def __init__(self, name: str, port: serial.SerialBase, *, watches: bool) -> None:
        self._name, self._port, self._watches = name, port, watches
        self._is_shut = False
        self._unlocker: subprocess.Popen[bytes] | None = None
        if sys.platform != "win32" and "://" not in name:
            import fcntl
            import termios

            with suppress(OSError):
                if os.ttyname(port.fileno()).startswith(("/dev/pts/", "/dev/ttys")):
                    self._unlocker = _unlocker(name, termios.TIOCNXCL)
                fcntl.ioctl(port.fileno(), termios.TIOCEXCL)
                self._is_shut = True

    @property
    def is_watched(self) -> bool:
        """Only root can get in now, and only root can see who did."""
        return sys.platform == "linux" and self._watches and self._is_shut and os.geteuid() == 0

    def check(self) -> None:
        """Raises SharedPort."""
        if self.is_watched and (others := other_readers(self._name)):
            raise SharedPort(self._name, others)

    def explain_failed_read(self) -> None:
        """Raises SharedPort if the device still answers: then its bytes went to someone else."""
        time.sleep(HANG_UP_S)
        if self._is_shut and os.isatty(self._port.fileno()):
            raise SharedPort(self._name, other_readers(self._name))

    def release(self) -> None:
        if self._unlocker:
            self._unlocker.communicate(b"\n")
        self._is_shut, self._unlocker = False, None


def other_readers(name: str) -> str | None:
    """The programs that have the device open for reading, as far as Linux shows them to this user."""
    if sys.platform != "linux" or not Path(name).is_char_device():
        return None
    device, found = os.path.realpath(name), []
    # Plain strings, since pathlib would take most of the time.
    for process in filter(str.isdigit, os.listdir("/proc")):  # noqa: PTH208
        with suppress(OSError):
            if _reads(f"/proc/{process}/fd/", device) and not _is_ours(process):
                program = Path("/proc", process, "comm").read_text(errors="replace").strip()
                found.append(f"{program} (process {process})")
    return " and ".join(found) or None


def _is_ours(process: str) -> bool:
    """A child holds all of our files until it has started its own program."""
    parent = Path("/proc", process, "stat").read_bytes().rpartition(b")")[2].split()[1]
    return os.getpid() in (int(process), int(parent))


def _reads(folder: str, device: str) -> bool:
    targets = {}
    for number in os.listdir(folder):  # noqa: PTH208
        with suppress(OSError):  # closed meanwhile
            targets[folder + number] = os.readlink(folder + number)  # noqa: PTH115
    # Whoever makes a pseudo-terminal, such as a simulated meter, holds both of its ends.
    if device.startswith("/dev/pts/") and any(t.endswith("/ptmx") for t in targets.values()):
        return False
    # The link's own permissions tell how the file was opened.
    return any(t == device and os.lstat(link).st_mode & 0o400 for link, t in targets.items())


def _unlocker(name: str, request: int) -> subprocess.Popen[bytes]:
    terminal = os.open(name, os.O_WRONLY | getattr(os, "O_NOCTTY", 0))
    try:
        return subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _UNLOCKER.format(request)],
            stdin=subprocess.PIPE,
            stdout=terminal,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
    finally:
        os.close(terminal)
