"""The protocol of Ohaus balances. Field widths vary by model, so a line is parsed by its words."""

import re
from decimal import Decimal

from drivers.protocols.base import (
    NUMBER,
    SIMULATED_SERIAL,
    Command,
    ParsedFrame,
    Protocol,
    SimulatorSpec,
    Status,
    Value,
    signed_decimal,
)
from drivers.reading import Kind

_WEIGHT = re.compile(
    rf"(?:(?P<label>Gross|Net|Tare):)? *(?:(?P<sign>-) *)?(?P<digits>{NUMBER})"
    r" +(?P<unit>[A-Za-z%]+)(?: *(?P<unstable>\?))?"
    r"(?:(?: +|(?<=\?))(?P<legend>G|N|NET|T|PT|TOTAL))?(?: +\d\d:\d\d:\d\d)? *"
)
_STATUS_WORDS = {
    "ES": Status.REJECTED,
    "EL": Status.STANDBY,
    "IP I": Status.BUSY,
    "OK!": Status.IGNORED,
}


def parse(text: str) -> ParsedFrame:
    """Parse one line from an Ohaus balance."""
    weight = _WEIGHT.fullmatch(text)
    if not weight:
        return _STATUS_WORDS.get(text.strip(" "))
    if weight["label"] == "Tare" or weight["legend"] in ("T", "PT", "TOTAL"):
        return Status.IGNORED
    label = (weight["label"] or "").lower() or ("gross" if weight["legend"] == "G" else "")
    number = signed_decimal(weight["sign"], weight["digits"])
    return Value(number, weight["unit"], not weight["unstable"], label=label)


def _format_weight(mass_g: Decimal, stable: bool) -> str:
    return f"{mass_g:>11f} g{'' if stable else ' ?'}"


PROTOCOL = Protocol(
    name="ohaus",
    kind=Kind.BALANCE,
    parse=parse,
    request="IP",
    # The layout is not documented, so accept any word with a digit, with or without a label.
    identity=(
        Command("PSN", r" *(?:[A-Za-z][A-Za-z./ ]*[:. ] *)?(?P<serial_number>(?=.*\d)\w{4,}) *"),
    ),
    zero=Command("Z"),
    tare=Command("T"),
    prints_blocks=True,
    simulator_spec=SimulatorSpec(
        immediate={"IP": _format_weight, "P": _format_weight},
        when_stable={"SP": _format_weight},
        zeroing=dict.fromkeys("ZT", lambda *_: "OK!"),
        fixed_replies={"PSN": SIMULATED_SERIAL},
        unknown_reply="ES",
    ),
)
