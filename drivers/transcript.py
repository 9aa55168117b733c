"""All that an instrument said while someone watched its display, as a file that can be replayed."""

import json
from dataclasses import asdict, dataclass, field
from time import monotonic

from drivers.errors import InstrumentError
from drivers.examine import present_reading
from drivers.instrument import open_instrument
from drivers.reading import Kind
from drivers.settings import InstrumentSettings

FORMAT = "pycnolab-transcript/1"
CHECKLISTS = {
    Kind.BALANCE: (
        "Empty the pan, and zero the balance with its own key.",
        "Put a known mass on the pan, and let it settle.",
        "Tare it with its own key, and take the mass off.",
    ),
    Kind.THERMOMETER: (
        "Stand the probe in a steady bath.",
        "Hold the probe in your hand, and let it settle.",
    ),
    Kind.METER: ("Dry the cell.", "Fill the cell with pure water, and let it settle."),
}
# Nothing else of lab.toml: a port's address tells of the lab's network.
_SETTINGS = {"mode", "channel", "line_end"}


@dataclass
class Scene:
    """`traffic` is seconds, "sent" or "received", and the bytes as Latin-1."""

    asked: str
    display: str | None = None  # as a person saw it
    read: str | None = None
    error: str | None = None
    traffic: list[tuple[float, str, str]] = field(default_factory=list)


def take_scene(settings: InstrumentSettings, asked: str) -> Scene:
    scene, began = Scene(asked), monotonic()

    def note(direction: str, data: bytes) -> None:
        scene.traffic.append((round(monotonic() - began, 3), direction, data.decode("latin-1")))

    try:
        with open_instrument(settings, tap=note) as instrument:
            scene.read = f"{present_reading(instrument).value:f}"
    except InstrumentError as error:
        scene.error = str(error).replace(settings.port or "", "PORT")
    return scene


def as_text(settings: InstrumentSettings, scenes: list[Scene], software: str) -> str:
    document = {
        "format": FORMAT,
        "software": software,
        "settings": {"protocol": settings.protocol_name, **settings.model_dump(include=_SETTINGS)},
        "profile": settings.profile_text,
        "line": str(settings.line),
        "checklist": CHECKLISTS[settings.wire_protocol.kind],
        "scenes": [asdict(scene) for scene in scenes],
    }
    return json.dumps(document, indent=1) + "\n"
