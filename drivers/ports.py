"""Finding and opening ports, with pyserial's many failures turned into plain ones."""

import errno
import os
import re
import socket
import sys
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import urlsplit

import serial
from serial.urlhandler import protocol_socket

from drivers.errors import (
    SEARCH_ADVICE,
    LineRefused,
    NoPermission,
    PortBusy,
    PortError,
    PortMissing,
)
from drivers.protocols.base import Line

if sys.platform == "win32":
    PORT_FAILURES: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    PORT_FAILURES = (OSError, termios.error)  # termios.error is no OSError

USB_PREFIX = "usb:"
IN_USE = b"Port already in use"  # what ser2net says before it hangs up
_CHECK_PORTS = "Check which ports this computer has."
_FTDI = "0403:"
# pyserial passes Windows' error on only as text: PermissionError(13, 'Access is denied.', None, 5).
_WINDOWS_ERROR = re.compile(r", None, (\d+)\)$")
_WINDOWS_BUSY = ("5", "32")  # access denied, sharing violation
_WINDOWS_MISSING = ("2", "3", "433", "1167")  # no such file, path or device; not connected


class Port(NamedTuple):
    name: str
    description: str | None
    usb_id: str | None
    usb_serial_number: str | None


def list_ports() -> list[Port]:
    """The computer's serial ports. None is opened."""
    try:
        from serial.tools.list_ports import comports
    except (ImportError, AttributeError):  # as under Wine; a port can still be named
        return []

    return [
        Port(
            name=found.device,
            description=None if found.description == "n/a" else found.description,
            usb_id=None if found.vid is None else f"{found.vid:04x}:{found.pid:04x}",
            usb_serial_number=found.serial_number or None,
        )
        for found in comports()
    ]


def port_by_usb_serial(serial_number: str, ports: list[Port]) -> str:
    wanted = serial_number.upper()  # Windows changes the case
    names = [port.name for port in ports if (port.usb_serial_number or "").upper() == wanted]
    names = names or [port.name for port in ports if _differs_by_channel(port, wanted)]
    if not names:
        raise PortMissing(
            f"No USB adapter has the serial number {serial_number}. "
            f"Plug the adapter in. {_CHECK_PORTS}",
            operation="list-ports",
        )
    if len(names) > 1:
        raise PortError(
            f"{' and '.join(names)} share the USB serial number {serial_number}. "
            "Give the port by its name."
        )
    return names[0]


def _differs_by_channel(port: Port, wanted: str) -> bool:
    """On Windows, FTDI's driver adds the letter of the channel to the serial number."""
    shorter, longer = sorted((wanted, (port.usb_serial_number or "").upper()), key=len)
    is_ftdi = (port.usb_id or "").startswith(_FTDI)
    return is_ftdi and bool(shorter) and longer in [shorter + letter for letter in "ABCD"]


class _Socket(protocol_socket.Serial):
    """pyserial's socket://, without its fixed waits on connecting and on closing."""

    def open(self) -> None:
        address = urlsplit(self.port or "")
        self._socket = socket.create_connection(
            (address.hostname, address.port or 0), self.write_timeout
        )
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.setblocking(False)
        self.is_open = True

    def close(self) -> None:
        if self.is_open:
            self._socket.close()
            self.is_open = False


def open_port(name: str, line: Line, timeout_s: float) -> serial.SerialBase:
    """The port, held exclusively. Its reads never wait."""
    if name.startswith(USB_PREFIX):
        name = port_by_usb_serial(name.removeprefix(USB_PREFIX), list_ports())
    if re.fullmatch(r"[-\w.]+:[0-9]{2,5}", name):
        raise PortMissing(f"{name} is a network address. Write it as socket://{name}.")
    try:
        if name.startswith("socket://"):
            return _Socket(name, timeout=0, write_timeout=timeout_s)
        return _open_serial(name, line, timeout_s)
    except (*PORT_FAILURES, ValueError) as error:
        # ser2net does not confirm a change of the control lines.
        if "option 'control'" in str(error) and "ign_set_control" not in name:
            return open_port(f"{name}{'&' if '?' in name else '?'}ign_set_control", line, timeout_s)
        raise _explained(name, line, error) from error


def _open_serial(name: str, line: Line, timeout_s: float) -> serial.SerialBase:
    # A pseudo-terminal carries whole bytes, and refuses to be given a parity.
    is_pty = re.match(r"/dev/(pts/|ttys)\d", os.path.realpath(name))
    data_bits, parity, stop_bits = tuple("8N1" if is_pty else line.framing)
    port = serial.serial_for_url(
        name,
        do_not_open=True,
        baudrate=line.baud,
        bytesize=int(data_bits),
        parity=parity,
        stopbits=int(stop_bits),
        xonxoff=line.handshake == "xonxoff",
        rtscts=line.handshake == "rtscts",
        timeout=0,
        write_timeout=None if name.startswith("rfc2217://") else timeout_s,  # it has none
        exclusive=True,
    )
    port.dtr, port.rts = line.dtr, line.rts
    try:
        port.open()
    except PORT_FAILURES as error:
        said = getattr(getattr(port, "_read_buffer", None), "queue", ())  # only rfc2217:// has one
        hung_up = isinstance(error, BrokenPipeError | ConnectionResetError)
        if hung_up or IN_USE in b"".join(filter(None, said)):
            raise in_use_at_the_server(name) from None
        raise
    if parity != "N" and isinstance(port, serial.Serial):
        _check_parity(port)
    return port


def _check_parity(port: serial.Serial) -> None:
    """pyserial leaves parity unchecked. Checked, a damaged character arrives as a NUL."""
    if sys.platform == "win32":
        from ctypes import byref

        from serial import win32

        state, handle = win32.DCB(), vars(port)["_port_handle"]
        if win32.GetCommState(handle, byref(state)):
            state.fParity, state.fErrorChar, state.ErrorChar = 1, 1, b"\0"
            win32.SetCommState(handle, byref(state))
    else:
        with suppress(termios.error):
            input_flags, *others = termios.tcgetattr(port.fileno())
            input_flags = input_flags & ~termios.IGNPAR | termios.INPCK
            termios.tcsetattr(port.fileno(), termios.TCSANOW, [input_flags, *others])


def in_use_at_the_server(name: str) -> PortBusy:
    return PortBusy(f"{name} is in use by another client of its server. Close that, and try again.")


def _explained(name: str, line: Line, error: Exception) -> PortError:
    code = getattr(error, "errno", None)
    if "does not seem to support RFC2217" in str(error) or "change (RFC2217)" in str(error):
        address = urlsplit(name).netloc
        return PortError(f"{address} does not speak RFC 2217. Write socket://{address}.")
    if "://" in name:
        return PortMissing(
            f"Nothing answers at {name} ({error}). Check the address, that the instrument or its "
            "adapter is switched on, and that no other program is connected to it."
        )
    if str(error).startswith("Cannot configure port") or error.args[:1] == (errno.EINVAL,):
        return LineRefused(
            f"{name} is there, but its adapter refuses {line} ({error}). Unplug it and plug it in "
            f"again, or update its driver. {SEARCH_ADVICE}",
            operation="test-instrument",
        )
    windows_code = found[1] if (found := _WINDOWS_ERROR.search(str(error))) else None
    if code in (errno.EAGAIN, errno.EBUSY) or windows_code in _WINDOWS_BUSY:
        return PortBusy(
            f"{name} is in use by another program, such as a terminal or another user's "
            "pycnolab server. Close that program, and try again."
        )
    if code in (errno.EACCES, errno.EPERM):
        return NoPermission(
            f"You have no permission to open {name}. Have your user added to the port's group "
            "(usually dialout), and log in again."
        )
    if code in (errno.ENOENT, errno.ENXIO, errno.ENODEV) or windows_code in _WINDOWS_MISSING:
        return PortMissing(
            f"There is no port {name}. Plug the adapter in. {_CHECK_PORTS}",
            operation="list-ports",
        )
    return PortError(
        f"{name} cannot be opened as a serial port at {line} ({error}). {_CHECK_PORTS}",
        operation="list-ports",
    )
