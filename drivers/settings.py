"""One `[instruments.NAME]` table of lab.toml."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from drivers.errors import Unsuitable
from drivers.line_settings import LineSettings
from drivers.protocols import NAMES, protocol_named
from drivers.protocols.base import Line, Protocol
from drivers.reading import Kind

MANUAL = "manual"
Mode = Literal["request", "stream", "print-key"]
Seconds = Annotated[float, Field(gt=0, le=3600, strict=True)]

_REPLY_S = 2.0
_SETTLING_S = 30.0
_MEASURING_S = 600.0  # a meter first brings the sample to its temperature
_KEY_PRESS_S = 60.0


class InstrumentSettings(LineSettings):
    protocol: str
    port: str | None = None
    serial_number: Annotated[str, Field(min_length=1)] | None = None
    equipment: str | None = None
    mode: Mode = "request"
    channel: str | None = None
    timeout_s: Seconds | None = None
    stability_timeout_s: Seconds | None = None

    _described: Protocol | None = PrivateAttr(None)
    _profile_text: str | None = PrivateAttr(None)

    @property
    def kind(self) -> Kind | None:
        return self._described.kind if self._described else None

    @property
    def protocol_name(self) -> str:
        """The protocol's name; for a profile, the name of its file."""
        return self._described.name if self._described else MANUAL

    @property
    def profile_text(self) -> str | None:
        return self._profile_text

    @property
    def wire_protocol(self) -> Protocol:
        """The protocol with this table's overrides and channel."""
        if self._described is None:
            raise Unsuitable("A manual instrument has no port. Enter its reading manually.")
        protocol = self.applied_to(self._described)
        if not protocol.channels:
            return protocol
        channel = self.channel or protocol.channels[0]
        request, validity = (
            text and text.format(channel=channel)
            for text in (protocol.request, protocol.validity_request)
        )
        return replace(protocol, request=request, validity_request=validity)

    @property
    def line(self) -> Line:
        return self.wire_protocol.line

    @property
    def reply_timeout_s(self) -> float:
        return self.timeout_s or (_KEY_PRESS_S if self.mode == "print-key" else _REPLY_S)

    @property
    def settling_timeout_s(self) -> float:
        usual_s = _MEASURING_S if self.kind is Kind.METER else _SETTLING_S
        return self.stability_timeout_s or max(usual_s, 3 * self.reply_timeout_s)

    @property
    def port_is_simulated(self) -> bool:
        """Whether the port has the mark of a simulator that cannot tell its identity."""
        return bool(re.search(r"^socket://simulated@|/simulated$", self.port or ""))

    @field_validator("channel", mode="before")
    @classmethod
    def _channel_as_text(cls, channel: object) -> object:
        return str(channel).upper() if isinstance(channel, int | str) else channel

    @field_validator("port")
    @classmethod
    def _check_port(cls, port: str | None) -> str | None:
        if port is None:
            return None
        port = port.strip()
        if (
            port in ("", "usb:")
            or not port.isprintable()
            or ("://" in port and not _is_address(port))
        ):
            raise ValueError(
                f"{port!r} is no port. Write it like COM3, /dev/ttyUSB0, usb:SERIAL, "
                "socket://host:4001 or rfc2217://host:4001"
            )
        return port

    @model_validator(mode="after")
    def _find_protocol(self, info: ValidationInfo) -> Self:
        if self.protocol == MANUAL:
            if self.port is not None:
                raise ValueError("a manual instrument has no port: remove it, or name a protocol")
            return self
        if self._described is None:  # pydantic runs this again on a nested instance
            self._described = self._load(Path((info.context or {}).get("folder", "")))
        self._check_against(self._described)
        return self

    def _load(self, folder: Path) -> Protocol:
        if self.protocol in NAMES:
            return protocol_named(self.protocol)
        path = folder / self.protocol
        if not re.search(r"[/\\.]", self.protocol) and not path.is_file():
            raise ValueError(_unknown_protocol(self.protocol))
        from drivers.profile import protocol_from_profile, read_profile

        self._profile_text = read_profile(path)
        return protocol_from_profile(path.name, self._profile_text)

    def _check_against(self, protocol: Protocol) -> None:
        if self.port is None:
            raise ValueError("port is missing: enter one of this computer's serial ports")
        if self.channel is not None and self.channel not in protocol.channels:
            known = ", ".join(protocol.channels) or "none"
            raise ValueError(f"{protocol.name} has no channel {self.channel} (it has {known})")
        if self.mode == "request" and protocol.request is None:
            raise ValueError(f'{protocol.name} has no request: set mode to "stream" or "print-key"')
        if self.mode != "request" and protocol.kind is Kind.METER:
            raise ValueError(f"{protocol.name} must be asked for each result: remove mode")
        if self.mode != "request" and protocol.validity_request:
            raise ValueError(f"{protocol.name} must be asked whether a value is valid: remove mode")
        if self.serial_number and not (protocol.identity and self.mode == "request"):
            raise ValueError(
                f"serial_number cannot be checked, since {protocol.name} in {self.mode} mode does "
                'not tell it: remove it, and tie the port to its adapter with port = "usb:SERIAL"'
            )


def _is_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return url.startswith(("socket://", "rfc2217://")) and bool(parts.hostname and parts.port)
    except ValueError:
        return False


def _unknown_protocol(name: str) -> str:
    from difflib import get_close_matches

    close = get_close_matches(name.lower(), (*NAMES, MANUAL), n=1)
    guess = f" Did you mean {close[0]}?" if close else ""
    return (
        f"there is no protocol {name!r}.{guess} Choose from {', '.join(NAMES)}, {MANUAL}, "
        "or give the path of a profile"
    )
