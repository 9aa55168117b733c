"""List and open serial ports, and convert pyserial's exceptions to errors with a remedy."""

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
    NoPermission,
    PortBusy,
    PortError,
    PortMissing,
    PortSettingsRejected,
)
from drivers.protocols.base import PortSettings

if sys.platform == "win32":
    PORT_FAILURES: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    PORT_FAILURES = (OSError, termios.error)  # termios.error is not an OSError

USB_PREFIX = "usb:"
IN_USE = b"Port already in use"  # ser2net sends this before it disconnects
_CHECK_PORTS = "Check which serial ports this computer has."
_FTDI = "0403:"
# pyserial gives the Windows error only as text: PermissionError(13, 'Access is denied.', None, 5).
_WINDOWS_ERROR = re.compile(r", None, (\d+)\)$")
_WINDOWS_BUSY = ("5", "32")  # access denied, sharing violation
_WINDOWS_MISSING = ("2", "3", "433", "1167")  # no such file, path or device; not connected


class Port(NamedTuple):
    """A serial port, with the identity of its USB adapter if it has one."""

    name: str
    description: str | None
    usb_id: str | None
    usb_serial_number: str | None


def list_ports() -> list[Port]:
    """Return the computer's serial ports, without opening any of them."""
    try:
        from serial.tools.list_ports import comports
    except (ImportError, AttributeError):  # under Wine; a port can still be opened by name
        return []

    return [
        Port(
            name=info.device,
            description=None if info.description == "n/a" else info.description,
            usb_id=None if info.vid is None else f"{info.vid:04x}:{info.pid:04x}",
            usb_serial_number=info.serial_number or None,
        )
        for info in comports()
    ]


def port_by_usb_serial(serial_number: str, ports: list[Port]) -> str:
    """Return the name of the only port whose USB adapter has this serial number."""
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
            f"{' and '.join(names)} have the same USB serial number, {serial_number}. Enter the "
            "port's name instead."
        )
    return names[0]


def _differs_by_channel(port: Port, wanted: str) -> bool:
    """Return whether only the channel letter differs. FTDI's Windows driver appends this letter."""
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


def open_port(name: str, port_settings: PortSettings, timeout_s: float) -> serial.SerialBase:
    """Open a port for exclusive use, with non-blocking reads. Raise a PortError on failure."""
    if name.startswith(USB_PREFIX):
        name = port_by_usb_serial(name.removeprefix(USB_PREFIX), list_ports())
    if re.fullmatch(r"[-\w.]+:[0-9]{2,5}", name):
        raise PortMissing(f"{name} is a network address. Enter the port as socket://{name}.")
    try:
        if name.startswith("socket://"):
            return _Socket(name, timeout=0, write_timeout=timeout_s)
        return _open_serial(name, port_settings, timeout_s)
    except (*PORT_FAILURES, ValueError) as error:
        # ser2net does not confirm a change of the control lines.
        if "option 'control'" in str(error) and "ign_set_control" not in name:
            return open_port(
                f"{name}{'&' if '?' in name else '?'}ign_set_control", port_settings, timeout_s
            )
        raise _to_port_error(name, port_settings, error) from error


def _open_serial(name: str, port_settings: PortSettings, timeout_s: float) -> serial.SerialBase:
    # A pseudo-terminal carries 8-bit bytes, and rejects a parity setting.
    is_pty = re.match(r"/dev/(pts/|ttys)\d", os.path.realpath(name))
    data_bits, parity, stop_bits = tuple("8N1" if is_pty else port_settings.framing)
    port = serial.serial_for_url(
        name,
        do_not_open=True,
        baudrate=port_settings.baud,
        bytesize=int(data_bits),
        parity=parity,
        stopbits=int(stop_bits),
        xonxoff=port_settings.handshake == "xonxoff",
        rtscts=port_settings.handshake == "rtscts",
        timeout=0,
        write_timeout=None if name.startswith("rfc2217://") else timeout_s,  # unsupported there
        exclusive=True,
    )
    port.dtr, port.rts = port_settings.dtr, port_settings.rts
    try:
        port.open()
    except PORT_FAILURES as error:
        # Only rfc2217:// ports have a read buffer.
        received = getattr(getattr(port, "_read_buffer", None), "queue", ())
        was_disconnected = isinstance(error, BrokenPipeError | ConnectionResetError)
        if was_disconnected or IN_USE in b"".join(filter(None, received)):
            raise server_port_busy_error(name) from None
        raise
    if parity != "N" and isinstance(port, serial.Serial):
        _enable_parity_check(port)
    return port


def _enable_parity_check(port: serial.Serial) -> None:
    """Enable parity checking, which pyserial leaves off. A damaged character then becomes NUL."""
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


def system_error_text(error: Exception) -> str:
    """Return the cause of an error, without the error number that pyserial puts before it."""
    return re.sub(r".*\[(Errno|WinError) -?\d+\] *", "", str(error))


def server_port_busy_error(name: str) -> PortBusy:
    """Return the error for a device server whose port already has a client."""
    return PortBusy(
        f"{name} is in use by another program that is connected to the same network adapter. "
        "Close that program, and try again."
    )


def _to_port_error(name: str, port_settings: PortSettings, error: Exception) -> PortError:
    code = getattr(error, "errno", None)
    if "does not seem to support RFC2217" in str(error) or "change (RFC2217)" in str(error):
        address = urlsplit(name).netloc
        return PortError(
            f"The network adapter at {address} does not support RFC 2217 (remote control of its "
            f"serial port settings). Enter the port as socket://{address}."
        )
    if "://" in name:
        return PortMissing(
            f"There is no answer at {name} ({system_error_text(error)}). Check the address. Make "
            "sure that the instrument or its adapter is switched on, and that no other program "
            "is connected to it."
        )
    if str(error).startswith("Cannot configure port") or error.args[:1] == (errno.EINVAL,):
        return PortSettingsRejected(
            f"{name} exists, but its adapter rejects the settings {port_settings} "
            f"({system_error_text(error)}). "
            f"Unplug the adapter and plug it in again, or update its driver. {SEARCH_ADVICE}",
            operation="test-instrument",
        )
    windows_code = match[1] if (match := _WINDOWS_ERROR.search(str(error))) else None
    if code in (errno.EAGAIN, errno.EBUSY) or windows_code in _WINDOWS_BUSY:
        return PortBusy(
            f"{name} is in use by another program, such as a terminal or another user's "
            "pycnolab server. Close that program, and try again."
        )
    if code in (errno.EACCES, errno.EPERM):
        return NoPermission(
            f"You do not have permission to open {name}. Ask an administrator to add your user to "
            "the port's group (usually dialout), and log in again."
        )
    if code in (errno.ENOENT, errno.ENXIO, errno.ENODEV) or windows_code in _WINDOWS_MISSING:
        return PortMissing(
            f"There is no port {name}. Plug the adapter in. {_CHECK_PORTS}",
            operation="list-ports",
        )
    return PortError(
        f"{name} cannot be opened as a serial port at {port_settings} "
        f"({system_error_text(error)}). {_CHECK_PORTS}",
        operation="list-ports",
    )
