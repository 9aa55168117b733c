"""The MT-SICS protocol of Mettler Toledo balances."""

import re
from binascii import crc_hqx
from decimal import Decimal

from drivers.protocols.base import (
    NUMBER,
    SIMULATED,
    SIMULATED_SERIAL,
    Command,
    ParsedFrame,
    Protocol,
    SimulatorSpec,
    Status,
    Value,
)
from drivers.reading import Kind

_WIDTH = 10
# A DeltaRange balance leaves the last column blank above its fine range.
_WEIGHT = re.compile(
    rf"(?:S|SIC[12]) (?P<mark>[SDMN]) (?P<field> *(?P<number>-?{NUMBER}) ?) "
    r"(?P<unit>[^\d\s]{1,5})"
)
_WITH_CRC = re.compile(r"(SIC[12] .* )([0-9A-F]{4})")
_REJECTION = re.compile(r"(?:S|[ZT]I?|I\d+) ([-+IL])")
_REJECTIONS = {"+": Status.OVERLOAD, "-": Status.UNDERLOAD, "I": Status.BUSY, "L": Status.REJECTED}
_ERRORS = {"ES": Status.REJECTED, "EL": Status.REJECTED, "ET": Status.DAMAGED_COMMAND}


def parse(text: str) -> ParsedFrame:
    """Parse one MT-SICS line, and check its CRC if it has one."""
    if text.startswith("SIC"):
        checked = _WITH_CRC.fullmatch(text)
        if not checked or crc_hqx(checked[1].encode("latin-1"), 0xFFFF) != int(checked[2], 16):
            return None
        text = checked[1][:-1]
    weight = _WEIGHT.fullmatch(text)
    if not weight:
        return parse_status(text)
    # Only a number too long for the field may widen it.
    if len(weight["field"]) != max(_WIDTH, len(weight["number"])):
        return None
    if weight["mark"] in "MN":
        return Status.BELOW_MINIMUM
    return Value(Decimal(weight["number"]), weight["unit"], weight["mark"] == "S")


def parse_status(text: str) -> Status | None:
    """Parse an MT-SICS line that contains no weight."""
    if rejection := _REJECTION.fullmatch(text):
        return _REJECTIONS[rejection[1]]
    if re.fullmatch(r"S [SD] +Error +\d+[bt]", text):
        return Status.FAULT
    if re.search(r'I4 A ".*"$', text):  # stray characters may precede it at power-on
        return Status.POWER_ON
    if re.fullmatch(r"(?:[ZT]I?|TAC?|[IM]\d+) [ABSD](?: .*)?", text):
        return Status.IGNORED
    return _ERRORS.get(text)


def _format_weight(mass_g: Decimal, stable: bool) -> str:
    return f"S {'S' if stable else 'D'} {mass_g:>10f} g"


PROTOCOL = Protocol(
    name="mt-sics",
    kind=Kind.BALANCE,
    parse=parse,
    request="SI",
    fixed_width=True,
    # Not `@`, which clears the tare on some older balances.
    identity=(
        Command("I4", r'.*I4 A "(?P<serial_number>.*)"'),
        Command("I2", r'I2 A "(?P<model>.*?)(?: +[\d.]+ \S+)?"'),
        Command("I3", r'I3 A "(?P<firmware>.*)"'),
    ),
    always_answers=True,
    zero=Command("Z", "Z A"),
    tare=Command("T", r"T S +\S+ +\S+"),
    simulator_spec=SimulatorSpec(
        immediate={"SI": _format_weight},
        when_stable={"S": _format_weight},
        zeroing={"Z": lambda *_: "Z A", "T": lambda mass_g, _: f"T S {mass_g:>10f} g"},
        fixed_replies={
            "@": f'I4 A "{SIMULATED_SERIAL}"',
            "I1": 'I1 A "01" "2.00" "2.00" "" ""',
            "I2": f'I2 A "{SIMULATED} balance 220.0000 g"',
            "I3": 'I3 A "1.00"',
            "I4": f'I4 A "{SIMULATED_SERIAL}"',
        },
        unknown_reply="ES",
        overload_reply="S +",
    ),
)
