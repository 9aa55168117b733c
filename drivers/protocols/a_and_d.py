"""The protocol of A&D balances, in the standard format and the CSV format."""

import re
from decimal import Decimal

from drivers.protocols.base import (
    DATE,
    NUMBER,
    SIMULATED,
    SIMULATED_SERIAL,
    TIME,
    Command,
    ParsedFrame,
    PortSettings,
    Protocol,
    SimulatorSpec,
    Status,
    Value,
)
from drivers.reading import Kind

_SIGNED = rf"(?P<number>[-+](?=[0-9.]{{8,9}}(?![0-9.])){NUMBER})"
# In the CSV format, an ID, a number, the date and the time may come first.
_METADATA = rf"(?:[-A-Z0-9 ]{{7,13}},)?(?:No,[0-9]{{3}},)?(?:{DATE},)?(?:{TIME},)?"
_WEIGHT = re.compile(
    rf"{_METADATA}(?P<header>ST|US|QT),(?:(?:OK|HI|LO|--),)?(?:(?P<label>[NGT] |PT),)?"
    rf"{_SIGNED},?(?=.{{3}}$) *(?P<unit>[^\d\s,]+)"
)
_ERRORS = {"00": Status.DAMAGED_COMMAND, "02": Status.BUSY, "11": Status.NOT_SETTLED}


def parse(text: str) -> ParsedFrame:
    """Parse one line from an A&D balance."""
    if ";" in text:  # with a decimal comma, semicolons separate the fields
        text = text.replace(",", ".").replace(";", ",")
    if weight := _WEIGHT.fullmatch(text):
        if weight["label"] in ("T ", "PT"):
            return Status.IGNORED
        label = {"G ": "gross", "N ": "net"}.get(weight["label"], "")
        return Value(
            Decimal(weight["number"]), weight["unit"], weight["header"] != "US", label=label
        )
    if re.fullmatch(_SIGNED, text):  # the NU format
        return Value(Decimal(text), None)
    if out_of_range := re.match(rf"{_METADATA}OL,(?:[NG] ,)?([-+])", text):
        return Status.OVERLOAD if out_of_range[1] == "+" else Status.UNDERLOAD
    if error := re.fullmatch(r"EC,E(\d\d)", text):
        return _ERRORS.get(error[1], Status.REJECTED)
    return Status.IGNORED if re.fullmatch(r"\x06|(?:ID|SN|TN|PT),.*", text) else None


def _format_weight(mass_g: Decimal, stable: bool) -> str:
    return f"{'ST' if stable else 'US'},{mass_g:+09f}  g"


PROTOCOL = Protocol(
    name="and",
    kind=Kind.BALANCE,
    parse=parse,
    request="Q",
    port_settings=PortSettings(2400, "7E1"),
    identity=(Command("?SN", "SN,(?P<serial_number>.*)"), Command("?TN", "TN,(?P<model>.*)")),
    # Whether these are acknowledged depends on the menu item erCd.
    zero=Command("R"),
    tare=Command("T", alternative="TR"),  # the GH series
    prints_blocks=True,
    simulator_spec=SimulatorSpec(
        immediate={"Q": _format_weight, "SI": _format_weight},
        when_stable={"S": _format_weight},
        zeroing=dict.fromkeys("RZT", lambda *_: "\x06\r\n\x06"),
        fixed_replies={"?SN": f"SN,{SIMULATED_SERIAL}", "?TN": f"TN,{SIMULATED}"},
        unknown_reply="EC,E01",
        overload_reply="OL,+9999999E+19",
    ),
)
