"""The instruments' tiles: each live display, with its equipment and whether it is blocked."""

from collections.abc import Mapping

from daq.engine.instrument_status import InstrumentStatus, instrument_status
from daq.equipment.wiring import known_kind
from daq.web.instrument_manager import DisplayView, InstrumentManager
from db.records import Records


class InstrumentTile(DisplayView):
    """`state` is that of the connection. `blocked` says why no run may use the instrument."""

    equipment: str | None
    equipment_uncertain: bool
    blocked: str | None


def instrument_statuses(
    station: InstrumentManager, records: Records
) -> dict[str, InstrumentStatus]:
    settings = station.lab.settings
    return {
        name: instrument_status(records, settings, name, kind, identity=station.identity(name))
        for name, each in settings.instruments.items()
        if (kind := known_kind(records, name, each))
    }


def tiles(station: InstrumentManager, records: Records) -> list[InstrumentTile]:
    return tiles_with(station, instrument_statuses(station, records))


def tiles_with(
    station: InstrumentManager, statuses: Mapping[str, InstrumentStatus]
) -> list[InstrumentTile]:
    """Combine the live displays with statuses that were read earlier. No query is made."""
    found: list[InstrumentTile] = []
    for display in station.displays():
        item, blocked, candidates = statuses.get(display["name"], InstrumentStatus(None, None, []))
        found.append(
            {
                **display,
                "words": "Blocked" if blocked else display["words"],
                "equipment": item.name if item else None,
                "equipment_uncertain": bool(candidates),
                "blocked": blocked,
            }
        )
    return found
