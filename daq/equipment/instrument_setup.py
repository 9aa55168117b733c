"""Validate instrument settings from a web form, in which a user may not name a file."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from pydantic import ValidationError

from daq.equipment import register
from daq.equipment.instruments import expected_equipment, find_or_register_equipment, settings_of
from daq.equipment.kinds import INSTRUMENTS
from daq.lab import settings_editor, text
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.lab.settings import Settings
from db.ledger import Ledger
from db.records import Records
from db.schema import EquipmentRow
from drivers.ports import list_ports
from drivers.protocols import NAMES, protocol_named
from drivers.protocols.base import PortSettings
from drivers.reading import Identity
from drivers.serial_overrides import describe_settings_errors
from drivers.settings import MANUAL, InstrumentSettings

_SERIAL_PORT_LABELS = {
    "baud": "baud rate",
    "framing": "framing",
    "mode": "mode",
    "channel": "channel",
}
FORM_KEYS = ("protocol", "port", *_SERIAL_PORT_LABELS, "serial_number", "equipment")
_MANUFACTURERS = {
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
    "fluke-1529": "Fluke 1529",
    "wika-cth7000": "WIKA CTH7000",
    "lakeshore": "Lake Shore",
    "anton-paar-dma": "Anton Paar DMA 4100, 4500, 5000 M",
}
_HOST_AND_PORT = r"(simulated@)?([\w.-]+|\[[0-9a-f:]+\]):\d{1,5}"
_PORT = re.compile(rf"(?i:COM)\d{{1,3}}|usb:[\w.-]+|(socket|rfc2217)://{_HOST_AND_PORT}")
_DEVICE = re.compile(r"/dev/(tty[A-Za-z]+\d+|pts/\d+|(cu|tty)\.[\w.-]+)")


def kind_from_settings(name: str, settings: InstrumentSettings) -> str | None:
    """Return the kind that the protocol implies, or else the kind in the name, or None."""
    return settings.kind or next((kind for kind in INSTRUMENTS if kind in name.lower()), None)


def known_kind(records: Records, name: str, settings: InstrumentSettings) -> str | None:
    """Return the instrument's kind, from its settings or else from its equipment."""
    if kind := kind_from_settings(name, settings):
        return kind
    item = register.equipment_named(records, settings.equipment or name)
    return item.kind if item and item.kind in INSTRUMENTS else None


def instrument_names(settings: Settings, kind: str) -> list[str]:
    """Return the names of the instruments that can serve as this kind, the default first."""
    kinds = (kind,) if kind == "meter" else (kind, None)  # few labs have a meter
    suitable = (
        name
        for name, instrument in settings.instruments.items()
        if kind_from_settings(name, instrument) in kinds
    )
    return sorted(suitable, key=lambda name: name != kind)


def protocol_choices(kind: str | None) -> list[tuple[str, str]]:
    """Return each protocol for this kind of instrument, with a label naming its makes."""
    suitable = (name for name in NAMES if kind in (None, protocol_named(name).kind))
    return [
        (name, f"{_MANUFACTURERS[name]} ({name})" if name in _MANUFACTURERS else name)
        for name in suitable
    ]


@dataclass(frozen=True)
class InstrumentSetup:
    """An instrument's name and its new settings, before they are saved."""

    name: str
    settings: InstrumentSettings

    @classmethod
    def from_form(cls, lab: Lab, name: str, form: Mapping[str, str | None]) -> "InstrumentSetup":
        """Validate a form. A profile or a path that is already in lab.toml may be kept."""
        name = text.parse_name(name, "The instrument name")
        current = lab.settings.instruments.get(name)
        stored = current.model_dump(exclude_unset=True) if current else {}
        values = {key: form.get(key) for key in FORM_KEYS}
        values["equipment"] = form.get("equipment", stored.get("equipment"))
        if values["protocol"] not in (*NAMES, MANUAL, stored.get("protocol", MANUAL)):
            raise Refused("Select the instrument's manufacturer from the list.")
        if values["protocol"] == MANUAL:
            if values["port"] not in (None, stored.get("port")):
                raise Refused(
                    "A port was entered, but no manufacturer. Select the instrument's manufacturer."
                )
            for key, label in _SERIAL_PORT_LABELS.items():
                shown = getattr(current, key) if current else None
                if values[key] not in (None, "request", str(shown)):
                    raise Refused(
                        "The {label} cannot be saved, because the readings of “{name}” are entered "
                        "manually. To connect the instrument, select a manufacturer and a port. "
                        "Otherwise, change the {label} back to its earlier value.",
                        label=label,
                        name=name,
                    )
            if current is None or current.protocol != MANUAL:
                values = {key: values[key] for key in ("protocol", "serial_number", "equipment")}
        elif values["port"] is None or values["port"] != stored.get("port"):
            values["port"] = _parse_port(values["port"])
        table = {key: value for key, value in stored.items() if key not in FORM_KEYS}
        table |= {key: value for key, value in values.items() if value}
        try:
            return cls(
                name, InstrumentSettings.model_validate(table, context={"folder": lab.folder})
            )
        except ValidationError as error:
            raise Refused(
                "These instrument settings cannot be used. {problems}.",
                problems=describe_settings_errors(error).removesuffix("."),
            ) from None

    def save(self, lab: Lab, settings_digest: str | None) -> Settings:
        """Write the settings to lab.toml, and return all settings."""
        table = ("instruments", self.name)
        return settings_editor.change_settings(
            lab, {(*table, key): getattr(self.settings, key) for key in FORM_KEYS}, settings_digest
        )

    def with_serial_settings(self, line: PortSettings) -> "InstrumentSetup":
        """Return a copy with another baud rate and framing."""
        changes = {"baud": line.baud, "framing": line.framing}
        return InstrumentSetup(self.name, self.settings.model_copy(update=changes))


def _parse_port(address: str | None) -> str:
    if not address:
        raise Refused("Select the instrument's serial port, or enter its network address.")
    if re.fullmatch(_HOST_AND_PORT, address):
        address = f"socket://{address}"
    if _PORT.fullmatch(address) or address in (port.name for port in list_ports()):
        return address
    if (
        address.startswith("/")
        and address.isprintable()
        and _DEVICE.fullmatch(os.path.realpath(address))
    ):
        return address
    raise Refused(
        "{address!r} is not a serial port. Select a port from the list, or enter a network "
        "adapter's address and port, such as 192.168.1.20:4001.",
        address=address,
    )


def instrument_and_equipment(
    ledger: Ledger, lab: Lab, name: str, kind: str
) -> tuple[str, EquipmentRow]:
    """Return an instrument's name in lab.toml and its equipment, given the name of either."""
    name, instruments = text.parse_name(name, f"The {kind} name"), lab.settings.instruments
    if (
        name not in instruments
        and (item := register.equipment_named(ledger, name))
        and item.kind == kind
    ):
        for instrument_name, settings in instruments.items():
            with suppress(Refused):  # that instrument is linked to another kind of equipment
                if expected_equipment(ledger, instrument_name, kind, settings) == item:
                    return instrument_name, item
    settings = settings_of(lab, name, kind)
    if (actual := kind_from_settings(name, settings)) not in (None, kind):
        raise Refused(
            "The instrument {name!r} is a {actual}, not a {kind}.",
            name=name,
            actual=actual,
            kind=kind,
        )
    expected = expected_equipment(ledger, name, kind, settings)
    return name, expected or find_or_register_equipment(ledger, name, kind, settings, Identity())
