"""Open serial ports, and list them."""

from __future__ import annotations

import errno
import os
import sys
from dataclasses import dataclass
from urllib.parse import urlsplit

import serial

from fielddetect.acquisition.exclusive import other_readers
from fielddetect.acquisition.profiles import Link
from fielddetect.model.errors import InputError
from fielddetect.model.messages import some_of

READ_TIMEOUT_S = 0.2
# No row holds it, and no parser strips it from a line's ends, as they do a zero.
BAD_PARITY_MARK = b"\x15"
_THIS_COMPUTER = ("127.0.0.1", "localhost", "::1")


@dataclass(frozen=True)
class Port:
    device: str
    description: str


def list_ports() -> list[Port]:
    from serial.tools.list_ports import comports

    return [
        Port(port.device, "" if port.description == "n/a" else port.description)
        for port in sorted(comports())
    ]


def open_port(name: str, link: Link) -> serial.SerialBase:
    """A device, or the simulated meter's socket on this computer. Raises InputError."""
    if "://" in name and not _is_local_socket(name):
        raise InputError(
            f"{name} is no serial port. fielddetect uses no network: give a device such as"
            " /dev/ttyUSB0 or COM3, or the socket://127.0.0.1:PORT of a simulated meter."
        )
    if others := other_readers(name):
        raise InputError(
            f"The port {name} cannot be opened: another program is using it, {others}. Close that first."
        )
    try:
        port = serial.serial_for_url(
            name,
            baudrate=link.baud,
            bytesize=link.data_bits,
            parity=link.parity,
            stopbits=link.stop_bits,
            xonxoff=link.xonxoff,
            rtscts=link.rtscts,
            timeout=READ_TIMEOUT_S,
            write_timeout=2,
            exclusive=True,  # only against programs that ask too; a Claim does the rest
        )
        if link.parity != "N" and "://" not in name:
            _check_parity(port)
    except Exception as error:  # pyserial lets each system's own errors through
        raise InputError(f"The port {name} cannot be opened: {_cause(error)}") from error
    return port


def is_same_port(one: str | None, other: str | None) -> bool:
    """Under any of its names, such as a link in /dev/serial/by-id, or com3 for COM3."""
    return bool(one and other and _device(one) == _device(other))


def _device(name: str) -> str:
    if _is_local_socket(name):
        return f"socket://{urlsplit(name).port}"
    if sys.platform == "win32":
        return name.upper().removeprefix("\\\\.\\").removesuffix(":")
    return os.path.realpath(name)


def _check_parity(port: serial.SerialBase) -> None:
    """Have a byte with bad parity spoil its row. pyserial lets it pass as a good one."""
    if sys.platform == "win32":
        from ctypes import byref

        from serial import win32

        settings = win32.DCB()
        if win32.GetCommState(port._port_handle, byref(settings)):
            settings.fParity, settings.fErrorChar, settings.ErrorChar = 1, 1, BAD_PARITY_MARK
            # A driver that cannot do this is still worth listening to.
            win32.SetCommState(port._port_handle, byref(settings))
    else:
        import termios

        # The byte then comes after 0xFF 0x00.
        settings = termios.tcgetattr(port.fileno())
        settings[0] = settings[0] & ~termios.IGNPAR | termios.INPCK | termios.PARMRK
        termios.tcsetattr(port.fileno(), termios.TCSANOW, settings)


def _is_local_socket(name: str) -> bool:
    try:
        url = urlsplit(name)
        return url.scheme == "socket" and url.hostname in _THIS_COMPUTER and bool(url.port)
    except ValueError:
        return False


def _cause(error: Exception) -> str:
    # On Windows, pyserial gives no errno, and only its text names the system's error.
    number, text = getattr(error, "errno", None), str(error)
    if number == errno.EACCES:
        return "permission is denied. On Linux, join the group dialout and log in again."
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return "another program is using it. Close that first."
    present = some_of(port.device for port in list_ports()) or "none"
    if number == errno.ENOENT or "FileNotFoundError" in text:
        return f"it is not there. Check the cable. Ports present: {present}."
    return f"{text.rstrip('.')}. Ports present: {present}."
