"""Record an instrument's traffic and the values on its display, in a file that can be replayed."""

import json
from dataclasses import asdict, dataclass, field
from time import monotonic

from drivers.diagnosis import read_displayed_value
from drivers.errors import InstrumentError
from drivers.instrument import open_instrument
from drivers.reading import Kind
from drivers.settings import InstrumentSettings

FORMAT = "pycnolab-transcript/1"
CHECKLISTS = {
    Kind.BALANCE: (
        "Empty the pan, and zero the balance at its keypad.",
        "Put a known mass on the pan, and wait until the reading is stable.",
        "Tare the balance at its keypad, and remove the mass.",
    ),
    Kind.THERMOMETER: (
        "Put the probe in a bath at a stable temperature.",
        "Hold the probe in your hand, and wait until the reading is stable.",
    ),
    Kind.METER: (
        "Dry the density meter's measuring cell.",
        "Fill the cell with pure water, and wait until the reading is stable.",
    ),
}
# No other setting is included, because a port's address reveals details of the lab's network.
_SETTINGS = {"mode", "channel", "line_end"}


@dataclass
class TranscriptStep:
    """One checklist step. The field names are keys of the transcript format.

    `asked` is the instruction. Each `traffic` entry is the time in seconds, "sent" or "received",
    and the bytes as Latin-1 text.
    """

    asked: str
    display: str | None = None  # the value that the user read from the display
    read: str | None = None
    error: str | None = None
    traffic: list[tuple[float, str, str]] = field(default_factory=list)


def record_step(settings: InstrumentSettings, instruction: str) -> TranscriptStep:
    """Open the instrument, take one reading, and return the step with all its traffic."""
    step, started = TranscriptStep(instruction), monotonic()

    def record_traffic(direction: str, data: bytes) -> None:
        step.traffic.append((round(monotonic() - started, 3), direction, data.decode("latin-1")))

    try:
        with open_instrument(settings, on_traffic=record_traffic) as instrument:
            step.read = f"{read_displayed_value(instrument).value:f}"
    except InstrumentError as error:
        step.error = str(error).replace(settings.port or "", "PORT")
    return step


def to_json(settings: InstrumentSettings, steps: list[TranscriptStep], software: str) -> str:
    """Return the text of a transcript file."""
    document = {
        "format": FORMAT,
        "software": software,
        "settings": {"protocol": settings.protocol_name, **settings.model_dump(include=_SETTINGS)},
        "profile": settings.profile_text,
        "line": str(settings.port_settings),
        "checklist": CHECKLISTS[settings.wire_protocol.kind],
        "scenes": [asdict(step) for step in steps],
    }
    return json.dumps(document, indent=1) + "\n"
