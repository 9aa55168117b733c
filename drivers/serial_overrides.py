"""The serial port settings that both lab.toml and a profile can override."""

import re
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from drivers.protocols.base import Handshake, Protocol

_LINE_ENDS = {"CRLF": "\r\n", "CR": "\r", "LF": "\n", "none": ""}


class SerialOverrides(BaseModel):
    """Overrides of a protocol's serial port settings. None keeps the protocol's default."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    baud: Annotated[int, Field(ge=50, le=4_000_000)] | None = Field(
        None,
        title="Baud rate",
        description="The speed of the serial connection, which must match the instrument. The "
        "default is the manufacturer's factory setting.",
    )
    framing: str | None = Field(
        None,
        title="Framing",
        description="Data bits, parity and stop bits, such as 8N1 or 7E1. The default is the "
        "factory setting.",
    )
    handshake: Handshake | None = Field(
        None,
        title="Handshake",
        description="How the instrument and the computer tell each other to pause sending (flow "
        "control). Use the same setting as the instrument. The default is none.",
    )
    dtr: bool | None = Field(
        None,
        title="DTR line",
        description="Whether the computer switches on the DTR (Data Terminal Ready) signal of the "
        "serial cable. The default is true (on). Change it only if the instrument's manual "
        "requires this.",
    )
    rts: bool | None = Field(
        None,
        title="RTS line",
        description="Whether the computer switches on the RTS (Request To Send) signal of the "
        "serial cable. The default is true (on). Change it only if the instrument's manual "
        "requires this.",
    )
    line_end: Literal["CRLF", "CR", "LF", "none"] | None = Field(
        None,
        title="Line ending",
        description="The characters that end each command that pycnolab sends to the instrument. "
        "The default depends on the protocol. The instrument's replies may have any line ending.",
    )
    request_gap_s: Annotated[float, Field(ge=0, le=60, strict=True)] | None = Field(
        None,
        title="Pause between requests (s)",
        description="The pause before each command, during which no data is sent or received. "
        "The default depends on the protocol.",
    )

    @field_validator("framing")
    @classmethod
    def _check_framing(cls, framing: str | None) -> str | None:
        if framing is not None and not re.fullmatch("[78][NEOMS][12]", framing.upper()):
            raise ValueError('Enter the data bits, parity and stop bits, such as "8N1" or "7E1".')
        return framing and framing.upper()

    def apply_to(self, protocol: Protocol) -> Protocol:
        """Return a copy of the protocol with these overrides."""
        keys = ("baud", "framing", "handshake", "dtr", "rts")
        overrides = {key: getattr(self, key) for key in keys if getattr(self, key) is not None}
        gap_s = self.request_gap_s
        return replace(
            protocol,
            port_settings=replace(protocol.port_settings, **overrides),
            line_end=_LINE_ENDS[self.line_end] if self.line_end else protocol.line_end,
            request_gap_s=protocol.request_gap_s if gap_s is None else gap_s,
        )


def describe_settings_errors(error: ValidationError) -> str:
    """Describe each validation error in a sentence, preceded by the key that it concerns."""
    problems = []
    for detail in error.errors():
        key = ".".join(map(str, detail["loc"]))
        text = {"extra_forbidden": "This key is not known", "missing": "This key is required"}.get(
            detail["type"], detail["msg"].removeprefix("Value error, ")
        )
        sentence = f"{text.removesuffix('.')}."
        problems.append(f"{key}: {sentence}" if key else sentence)
    return " ".join(problems)
