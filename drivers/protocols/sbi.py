"""The SBI protocol of Sartorius balances, with frames of 16 or 22 characters."""

import re
from decimal import Decimal

from drivers.protocols.base import (
    NUMBER,
    SIMULATED,
    SIMULATED_SERIAL,
    Command,
    ParsedFrame,
    PortSettings,
    Protocol,
    SimulatorSpec,
    Status,
    Value,
    signed_decimal,
)
from drivers.reading import Kind

_WEIGHT = re.compile(r"(?P<id>.{6})?(?P<sign>[-+ ])(?P<field>.{9})[ \]](?P<unit>.{3})")
_DIGITS = re.compile(rf" *({NUMBER}) ?")  # the last digit can be switched off
_LOAD_IDS = {"", "N", "G", "G#", "Qnt"}
_STATUS_WORDS = {
    r"H|High": Status.OVERLOAD,
    r"L|Low": Status.UNDERLOAD,
    r"|--": Status.NOT_SETTLED,
    r"C|Cal\.(?:Ext|Int|Run|End)\.?": Status.ADJUSTING,
    r"OFF|(?:Err|ERR) +\d+|(?:APP|DIS|PRT)\.ERR": Status.FAULT,
}


def parse(text: str) -> ParsedFrame:
    """Parse one SBI line."""
    word = text.removeprefix("Stat").strip(" ")
    if text.startswith(("Stat", " ")):
        for pattern, status in _STATUS_WORDS.items():
            if re.fullmatch(pattern, word):
                return status
    weight = _WEIGHT.fullmatch(text)
    if not weight or ("[" in weight["field"]) != (text[-4] == "]"):
        return None
    digits = _DIGITS.fullmatch(re.sub(r"\[(?=\d$)", "", weight["field"]).replace(",", "."))
    if not digits or not re.fullmatch(r"[^\d\s]* *", weight["unit"]):
        return None
    if (weight["id"] or "").rstrip(" ") not in _LOAD_IDS:
        return Status.IGNORED if re.fullmatch(r"T\d? +", weight["id"]) else None
    unit = weight["unit"].rstrip(" ")  # blank while unstable
    label = "gross" if (weight["id"] or "").startswith("G") else ""
    return Value(signed_decimal(weight["sign"], digits[1]), unit or None, bool(unit), label=label)


def _format_weight(mass_g: Decimal, stable: bool) -> str:
    return f"{'-' if mass_g < 0 else '+'}{abs(mass_g):>9f} {'g' if stable else '':3}"


PROTOCOL = Protocol(
    name="sbi",
    kind=Kind.BALANCE,
    parse=parse,
    request="\x1bP",
    port_settings=PortSettings(9600, "8O1"),
    fixed_width=True,
    # The layouts are not documented, so accept any word, with or without a label.
    identity=(
        Command("\x1bx2_", r" *(?:[A-Za-z][A-Za-z. ]*[:. ] *)?(?P<serial_number>\w[-\w]{5,}) *"),
        Command("\x1bx1_", r" *(?:Model:? +)?(?P<model>[A-Z][-\w./]{2}[-\w./ ]*)"),
    ),
    zero=Command("\x1bV", alternative="\x1bf3_"),  # the ME, LA, LP and CP
    tare=Command("\x1bT"),
    prints_blocks=True,
    request_stops_stream=True,
    no_reading_advice="With its factory settings, the balance replies only when it is stable. "
    "Wait until the reading is stable, or select printing without stability in "
    "the balance's menu, so that the balance replies at once. If the balance "
    'sends continuously, change its mode to "stream" in pycnolab\'s instrument '
    "settings.",
    simulator_spec=SimulatorSpec(
        immediate={"\x1bP": _format_weight},
        zeroing=dict.fromkeys(("\x1bT", "\x1bU", "\x1bV"), lambda *_: ""),
        fixed_replies={"\x1bx1_": SIMULATED, "\x1bx2_": SIMULATED_SERIAL, "\x1bx3_": "00-01-00"},
        overload_reply="     High     ",
    ),
)
