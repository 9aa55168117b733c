"""Instrument tiles: each live display, with its equipment and whether it is blocked."""

from collections.abc import Mapping

from daq.engine.instrument_status import InstrumentStatus, instrument_status
from daq.equipment.instrument_setup import known_kind
from daq.web.instrument_manager import InstrumentDisplayView, InstrumentManager
from db.records import Records


class InstrumentTile(InstrumentDisplayView):
    """An instrument's tile. `state` is the connection's; `blocked` says why it cannot be used."""

    equipment: str | None
    equipment_uncertain: bool
    blocked: str | None


def instrument_statuses(
    instruments: InstrumentManager, records: Records
) -> dict[str, InstrumentStatus]:
    """Return the equipment status of each instrument whose kind is known, by instrument name."""
    settings = instruments.lab.settings
    return {
        name: instrument_status(records, settings, name, kind, identity=instruments.identity(name))
        for name, instrument in settings.instruments.items()
        if (kind := known_kind(records, name, instrument))
    }


def tiles(instruments: InstrumentManager, records: Records) -> list[InstrumentTile]:
    """Return the current tile of every instrument."""
    return tiles_with(instruments, instrument_statuses(instruments, records))


def tiles_with(
    instruments: InstrumentManager, statuses: Mapping[str, InstrumentStatus]
) -> list[InstrumentTile]:
    """Combine the live displays with statuses that were read earlier. No query is made."""
    result: list[InstrumentTile] = []
    for display in instruments.displays():
        item, blocked, candidates = statuses.get(display["name"], InstrumentStatus(None, None, []))
        result.append(
            {
                **display,
                "words": "Blocked" if blocked else display["words"],
                "equipment": item.name if item else None,
                "equipment_uncertain": bool(candidates),
                "blocked": blocked,
            }
        )
    return result
