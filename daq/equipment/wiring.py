"""Setting an instrument up from a page, where a visitor may name no file."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from pydantic import ValidationError

from daq.equipment import register
from daq.equipment.instruments import equipment_for, expected_equipment, settings_of
from daq.equipment.kinds import INSTRUMENTS
from daq.lab import editing, text
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.lab.settings import Settings
from db.ledger import Ledger
from db.records import Records
from db.schema import EquipmentRow
from drivers.line_settings import in_words
from drivers.ports import list_ports
from drivers.protocols import NAMES, protocol_named
from drivers.protocols.base import Line
from drivers.reading import Identity
from drivers.settings import MANUAL, InstrumentSettings

_PORT_KEYS = {"baud": "baud rate", "framing": "framing", "mode": "mode", "channel": "channel"}
KEYS = ("protocol", "port", *_PORT_KEYS, "serial_number", "equipment")
_MAKES = {
    "mt-sics": "Mettler Toledo",
    "sbi": "Sartorius, Minebea Intec",
    "and": "A&D",
    "ohaus": "Ohaus",
    "radwag": "Radwag",
    "shimadzu": "Shimadzu",
    "kern-kcp": "Kern",
    "kern-18": "Kern PCB, 440, FKB, KDE",
    "fluke-150x": "Fluke 1502A, 1504",
    "fluke-1521": "Fluke 1521, 1522",
    "wika-cth7000": "WIKA CTH7000",
    "lakeshore": "Lake Shore",
    "anton-paar-dma": "Anton Paar DMA 4100, 4500, 5000 M",
}
_HOST_AND_PORT = r"(simulated@)?([\w.-]+|\[[0-9a-f:]+\]):\d{1,5}"
_PORT = re.compile(rf"(?i:COM)\d{{1,3}}|usb:[\w.-]+|(socket|rfc2217)://{_HOST_AND_PORT}")
_DEVICE = re.compile(r"/dev/(tty[A-Za-z]+\d+|pts/\d+|(cu|tty)\.[\w.-]+)")


def kind_of(name: str, settings: InstrumentSettings) -> str | None:
    """One that is typed in may be either, unless its name says which."""
    return settings.kind or next((kind for kind in INSTRUMENTS if kind in name.lower()), None)


def known_kind(records: Records, name: str, settings: InstrumentSettings) -> str | None:
    """Return the instrument's kind, from its settings or else from its equipment."""
    if kind := kind_of(name, settings):
        return kind
    item = register.named(records, settings.equipment or name)
    return item.kind if item and item.kind in INSTRUMENTS else None


def names_for(settings: Settings, kind: str) -> list[str]:
    """The instruments that may serve as this kind, the usual one first."""
    kinds = (kind,) if kind == "meter" else (kind, None)  # few labs have a meter
    fit = (name for name, each in settings.instruments.items() if kind_of(name, each) in kinds)
    return sorted(fit, key=lambda name: name != kind)


def makes(kind: str | None) -> list[tuple[str, str]]:
    """Protocols, each with the instruments that speak it."""
    fit = (name for name in NAMES if kind in (None, protocol_named(name).kind))
    return [(name, f"{_MAKES[name]} ({name})" if name in _MAKES else name) for name in fit]


@dataclass(frozen=True)
class Wiring:
    """One instrument's settings, as they are to be."""

    name: str
    settings: InstrumentSettings

    @classmethod
    def typed(cls, lab: Lab, name: str, typed: Mapping[str, str | None]) -> "Wiring":
        """What lab.toml names already may stay, be it a profile or any path."""
        name = text.name(name, "The instrument's name")
        now = lab.settings.instruments.get(name)
        kept = now.model_dump(exclude_unset=True) if now else {}
        given = {key: typed.get(key) for key in KEYS}
        given["equipment"] = typed.get("equipment", kept.get("equipment"))
        if given["protocol"] not in (*NAMES, MANUAL, kept.get("protocol", MANUAL)):
            raise Refused("Choose the make from the list.")
        if given["protocol"] == MANUAL:
            if given["port"] not in (None, kept.get("port")):
                raise Refused("Choose its make too, so that it is asked in its own language.")
            for key, label in _PORT_KEYS.items():
                shown = getattr(now, key) if now else None
                if given[key] not in (None, "request", str(shown)):
                    raise Refused(
                        "The {label} cannot be saved, because the readings of {name} are entered "
                        "manually. Select a make and a port, or restore the {label}.",
                        label=label,
                        name=name,
                    )
            if now is None or now.protocol != MANUAL:
                given = {key: given[key] for key in ("protocol", "serial_number", "equipment")}
        elif given["port"] is None or given["port"] != kept.get("port"):
            given["port"] = _port(given["port"])
        table = {key: value for key, value in kept.items() if key not in KEYS}
        table |= {key: value for key, value in given.items() if value}
        try:
            return cls(
                name, InstrumentSettings.model_validate(table, context={"folder": lab.folder})
            )
        except ValidationError as error:
            raise Refused(f"These settings cannot be used. {in_words(error)}.") from None

    def save(self, lab: Lab, seen: str | None) -> Settings:
        table = ("instruments", self.name)
        return editing.change(
            lab, {(*table, key): getattr(self.settings, key) for key in KEYS}, seen
        )

    def at(self, line: Line) -> "Wiring":
        changes = {"baud": line.baud, "framing": line.framing}
        return Wiring(self.name, self.settings.model_copy(update=changes))


def _port(typed: str | None) -> str:
    if not typed:
        raise Refused("Choose the port that its cable goes to, or give its address.")
    if re.fullmatch(_HOST_AND_PORT, typed):
        typed = f"socket://{typed}"
    if _PORT.fullmatch(typed) or typed in (each.name for each in list_ports()):
        return typed
    if typed.startswith("/") and typed.isprintable() and _DEVICE.fullmatch(os.path.realpath(typed)):
        return typed
    raise Refused(
        "{typed!r} is not a serial port. Choose one from the list, or give a network adapter's "
        "address and port, as in 192.168.1.20:4001.",
        typed=typed,
    )


def equipment_on(ledger: Ledger, lab: Lab, name: str, kind: str) -> tuple[str, EquipmentRow]:
    """For a run that is of an instrument: its name in lab.toml, and what was last found there.

    It may be named either way.
    """
    name, known = text.name(name, f"The {kind}'s name"), lab.settings.instruments
    if name not in known and (item := register.named(ledger, name)) and item.kind == kind:
        for each, settings in known.items():
            with suppress(Refused):  # that instrument is linked to another kind of equipment
                if expected_equipment(ledger, each, kind, settings) == item:
                    return each, item
    settings = settings_of(lab, name, kind)
    if kind_of(name, settings) not in (None, kind):
        raise Refused(f"[instruments.{name}] is a {kind_of(name, settings)}, not a {kind}.")
    expected = expected_equipment(ledger, name, kind, settings)
    return name, expected or equipment_for(ledger, name, kind, settings, Identity())
