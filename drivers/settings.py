"""The settings of one instrument: an `[instruments.NAME]` table of lab.toml."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from drivers.errors import Unsuitable
from drivers.protocols import NAMES, protocol_named
from drivers.protocols.base import PortSettings, Protocol
from drivers.reading import Kind
from drivers.serial_overrides import SerialOverrides

MANUAL = "manual"
Mode = Literal["request", "stream", "print-key"]
Seconds = Annotated[float, Field(gt=0, le=3600, strict=True)]

_REPLY_S = 2.0
_SETTLING_S = 30.0
_MEASURING_S = 600.0  # a meter first brings the sample to its temperature
_KEY_PRESS_S = 60.0


class InstrumentSettings(SerialOverrides):
    """An instrument's protocol, port and options. Validation loads the protocol or profile."""

    protocol: str = Field(
        title="Protocol",
        description="How pycnolab communicates with the instrument. Enter a built-in protocol, "
        'or the path of a profile (a file that describes another protocol). Enter "manual" if '
        "the readings are entered manually.",
    )
    port: str | None = Field(
        None,
        title="Port",
        description="The port that the instrument is connected to, such as COM3, /dev/ttyUSB0, "
        "socket://host:port or rfc2217://host:port. For a USB adapter, you can enter usb: "
        "followed by the adapter's serial number. A manual instrument has no port.",
    )
    serial_number: Annotated[str, Field(min_length=1)] | None = Field(
        None,
        title="Expected serial number",
        description="The instrument's serial number. If the connected instrument reports a "
        "different number, pycnolab does not use its readings.",
    )
    equipment: str | None = Field(
        None,
        title="Registered equipment",
        description="The instrument's name in the equipment list. The calibration corrections that "
        "are stored under that name are applied to the readings.",
    )
    mode: Mode = Field(
        "request",
        title="Data transmission mode",
        description="How the instrument sends its readings: when pycnolab requests one, "
        "continuously, or when you press its print key. Select the mode that is set in the "
        "instrument's menu.",
    )
    channel: str | None = Field(
        None,
        title="Probe channel",
        description="The channel of the probe to read, if the thermometer has several probes. The "
        "default is the first channel.",
    )
    timeout_s: Seconds | None = Field(
        None,
        title="Reply timeout (s)",
        description="The time to wait for one reply from the instrument. The default is 2 s, or 60 "
        "s if readings are sent with the print key.",
    )
    stability_timeout_s: Seconds | None = Field(
        None,
        title="Stability timeout (s)",
        description="The time to wait for a balance to settle. The default is 30 s, or three times "
        "the reply timeout if that is longer. For a density meter, the default is 600 s.",
    )

    _base_protocol: Protocol | None = PrivateAttr(None)
    _profile_text: str | None = PrivateAttr(None)

    @property
    def kind(self) -> Kind | None:
        """The kind of instrument, or None if its readings are entered manually."""
        return self._base_protocol.kind if self._base_protocol else None

    @property
    def protocol_name(self) -> str:
        """The name of the protocol, or the file name of the profile."""
        return self._base_protocol.name if self._base_protocol else MANUAL

    @property
    def profile_text(self) -> str | None:
        """The text of the profile, or None if the instrument does not use one."""
        return self._profile_text

    @property
    def wire_protocol(self) -> Protocol:
        """The protocol with this table's overrides and channel."""
        if self._base_protocol is None:
            raise Unsuitable("A manual instrument has no port. Enter its reading manually.")
        protocol = self.apply_to(self._base_protocol)
        if not protocol.channels:
            return protocol
        channel = self.channel or protocol.channels[0]
        request, validity = (
            text and text.format(channel=channel)
            for text in (protocol.request, protocol.validity_request)
        )
        return replace(protocol, request=request, validity_request=validity)

    @property
    def port_settings(self) -> PortSettings:
        """The serial port settings, including this table's overrides."""
        return self.wire_protocol.port_settings

    @property
    def reply_timeout_s(self) -> float:
        """The time to wait for one reply, or for one press of the print key."""
        return self.timeout_s or (_KEY_PRESS_S if self.mode == "print-key" else _REPLY_S)

    @property
    def settling_timeout_s(self) -> float:
        """The time to wait for a balance to settle, or for a density meter to finish."""
        default_s = _MEASURING_S if self.kind is Kind.METER else _SETTLING_S
        return self.stability_timeout_s or max(default_s, 3 * self.reply_timeout_s)

    @property
    def port_is_simulated(self) -> bool:
        """Whether the port's name marks a simulator that cannot report its identity."""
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
                f"{port!r} is not a valid port. Enter a port such as COM3, /dev/ttyUSB0, "
                "usb:SERIAL, socket://host:4001 or rfc2217://host:4001."
            )
        return port

    @model_validator(mode="after")
    def _resolve_protocol(self, info: ValidationInfo) -> Self:
        if self.protocol == MANUAL:
            if self.port is not None:
                raise ValueError(
                    "A manual instrument has no port. Remove the port, or select a protocol."
                )
            return self
        if self._base_protocol is None:  # pydantic runs this again on a nested instance
            self._base_protocol = self._load_protocol(Path((info.context or {}).get("folder", "")))
        self._check_against(self._base_protocol)
        return self

    def _load_protocol(self, folder: Path) -> Protocol:
        if self.protocol in NAMES:
            return protocol_named(self.protocol)
        path = folder / self.protocol
        if not re.search(r"[/\\.]", self.protocol) and not path.is_file():
            raise ValueError(_unknown_protocol_message(self.protocol))
        from drivers.profile import protocol_from_profile, read_profile

        self._profile_text = read_profile(path)
        return protocol_from_profile(path.name, self._profile_text)

    def _check_against(self, protocol: Protocol) -> None:
        if self.port is None:
            raise ValueError("The port is missing. Enter one of this computer's serial ports.")
        if self.channel is not None and not protocol.channels:
            raise ValueError(f"The protocol {protocol.name} has no channels. Remove the channel.")
        if self.channel is not None and self.channel not in protocol.channels:
            known = ", ".join(protocol.channels)
            raise ValueError(
                f"The protocol {protocol.name} has no channel {self.channel}. Its channels are "
                f"{known}."
            )
        if self.mode == "request" and protocol.request is None:
            raise ValueError(
                f"The protocol {protocol.name} has no command with which pycnolab can request a "
                'reading. Set mode to "stream" or "print-key". Use "stream" if the instrument '
                'sends continuously, and "print-key" if you press its print key.'
            )
        if self.mode != "request" and (
            protocol.streams_all_channels
            or (protocol.kind is Kind.METER and not protocol.sends_results)
        ):
            raise ValueError(
                f"With the protocol {protocol.name}, pycnolab must request each result. Remove "
                'the setting "mode", so that the default ("request") applies.'
            )
        if self.mode != "request" and protocol.validity_request:
            raise ValueError(
                f"With the protocol {protocol.name}, pycnolab must ask the instrument whether "
                'each value is valid. Remove the setting "mode", so that the default ("request") '
                "applies."
            )
        if self.serial_number and not (protocol.identity and self.mode == "request"):
            raise ValueError(
                f"The serial number cannot be checked, because the protocol {protocol.name} does "
                f"not report it in {self.mode} mode. Remove the setting serial_number, and "
                'identify the adapter with port = "usb:SERIAL" instead.'
            )


def _is_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return url.startswith(("socket://", "rfc2217://")) and bool(parts.hostname and parts.port)
    except ValueError:
        return False


def _unknown_protocol_message(name: str) -> str:
    from difflib import get_close_matches

    similar = get_close_matches(name.lower(), (*NAMES, MANUAL), n=1)
    suggestion = f" Did you mean {similar[0]}?" if similar else ""
    return (
        f"There is no protocol {name!r}.{suggestion} Choose from {', '.join(NAMES)}, {MANUAL}, "
        "or enter the path of a profile."
    )
