"""`doctor`: tests instruments, shows their bytes, and names what is wrong."""

from pathlib import Path
from typing import Any

import click

from daq import __version__
from daq.cli.command import Call, with_call
from daq.cli.instruments import instrument_options, reading_in_words, settings_from_flags
from daq.lab.errors import NotFound, Refused
from daq.spreadsheets.writer import replacing
from drivers import transcript
from drivers.errors import shown
from drivers.examine import Examination, examine, search
from drivers.protocols.base import Line
from drivers.settings import InstrumentSettings

_INSTRUMENT_FAULT = 3


@click.command()
@click.argument("name", required=False)
@instrument_options(required=False)
@click.option("--search", "searching", is_flag=True, help="On failure, try other line settings.")
@click.option(
    "--record",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Go through a checklist with a known mass, and save all that one instrument said.",
)
@with_call
def doctor(
    call: Call, name: str | None, searching: bool, record: Path | None, **flags: Any
) -> None:
    """Test the instruments of lab.toml, the one called NAME, or one on --protocol and --port.

    It sends only the protocol's identity and reading queries, and only to that port. It starts
    no measurement on a density meter, and fetches no result.
    """
    from_flags = any(value is not None for value in flags.values())
    instruments = _from_flags(name, flags) if from_flags else _from_lab(call, name)
    if record:
        _record(call, instruments, record)
    reports: list[dict[str, Any]] = []
    for called, settings in instruments.items():
        report = {"name": called, "protocol": settings.protocol_name, "port": settings.port}
        if settings.kind is None:
            _say(call, f"{called}: manual, so there is nothing to test")
            reports.append({**report, "ok": True})
            continue
        _say(call, f"{called}: {settings.protocol_name} on {settings.port}")
        found = examine(settings)
        _say(call, _in_words(found, settings))
        better = _search(call, settings) if searching and found.line_may_be_wrong else None
        # A lab stays at fault until its lab.toml has the settings that were found.
        final = better if better and from_flags else found
        answers_at = better and {"baud": better.line.baud, "framing": better.line.framing}
        reports.append({**report, **_as_json(final), "answers_at": answers_at})
    ok = all(report["ok"] for report in reports)
    call.answer({"ok": ok, "instruments": reports}, lambda: None)
    if not ok:
        click.get_current_context().exit(_INSTRUMENT_FAULT)


def _record(call: Call, instruments: dict[str, InstrumentSettings], path: Path) -> None:
    wired = {name: settings for name, settings in instruments.items() if settings.kind}
    if len(wired) != 1:
        names = f"Name one of {', '.join(wired)}" if wired else "Give --protocol and --port"
        raise Refused("A transcript is of one instrument on a port. {names}.", names=names)
    if path.exists() or not path.parent.is_dir():
        raise Refused("{path} is there already, or its folder is not. Name a new file.", path=path)
    (settings,) = wired.values()
    checklist = transcript.CHECKLISTS[settings.wire_protocol.kind]
    scenes = []
    for asked in checklist if call.interactive else ("As it stood.",):
        if call.interactive:
            click.prompt(f"{asked} Then press Enter", default="", show_default=False)
        scenes.append(scene := transcript.take_scene(settings, asked))
        if call.interactive:  # before they see what was read
            scene.display = click.prompt("What does its display show")
            click.echo(f"pycnolab read: {scene.read or scene.error}")
    with replacing(path) as file:
        file.write(transcript.as_text(settings, scenes, __version__).encode())
    _say(call, f"Wrote {path}. It has the instrument's serial number, and nothing else of the lab.")
    if not call.interactive:
        _say(
            call, "In a terminal it also goes through this checklist:\n  " + "\n  ".join(checklist)
        )


def _from_flags(name: str | None, flags: dict[str, Any]) -> dict[str, InstrumentSettings]:
    if name or flags["protocol"] is None or flags["port"] is None:
        raise Refused(
            "Give both --protocol and --port, or no such flags to test what lab.toml names."
        )
    settings = settings_from_flags(**flags)
    return {str(settings.kind): settings}


def _from_lab(call: Call, name: str | None) -> dict[str, InstrumentSettings]:
    from daq.lab.settings import load_settings

    instruments = load_settings(call.folder).instruments
    if not instruments:
        raise Refused("lab.toml names no instruments. Add one, or give --protocol and --port.")
    if name is None:
        return instruments
    if name not in instruments:
        raise NotFound(f"lab.toml has no instrument {name!r}. It has {', '.join(instruments)}.")
    return {name: instruments[name]}


def _search(call: Call, settings: InstrumentSettings) -> Examination | None:
    if _is_socket(settings):
        _say(call, "  A socket has no line settings to search: they are set in the adapter.")
        return None

    def show_progress(line: Line) -> None:
        if call.interactive:
            click.echo(f"  trying {line}   \r", nl=False)

    found = search(settings, show_progress)
    if found is None:
        _say(call, "  No other line setting works. Check the cable and the instrument's menu.")
    else:
        _say(call, _in_words(found, settings))
        _say(
            call,
            f'  In lab.toml, set baud = {found.line.baud} and framing = "{found.line.framing}".',
        )
    return found


def _is_socket(settings: InstrumentSettings) -> bool:
    return (settings.port or "").startswith("socket://")


def _say(call: Call, text: str) -> None:
    if not call.as_json:
        click.echo(text)


def _in_words(found: Examination, settings: InstrumentSettings) -> str:
    rows = [] if _is_socket(settings) else [("line", str(found.line))]
    rows += [(direction, shown(data)) for direction, data in found.traffic]
    if found.identity:
        told = {"model": found.identity.model, "serial no.": found.identity.serial_number}
        rows += [(label, ascii(word)[1:-1]) for label, word in told.items() if word]
    if found.reading:
        rows.append(("reading", reading_in_words(found.reading)))
    if found.streams:
        rows.append(("note", 'It streams. Set mode = "stream", so that nothing is sent to it.'))
    rows.append(("FAULT", f"{found.cause}: {found.message}") if found.cause else ("OK", ""))
    return "\n".join(f"  {label:12}{text}".rstrip() for label, text in rows)


def _as_json(found: Examination) -> dict[str, Any]:
    return {
        "ok": found.cause is None,
        "cause": found.cause,
        "message": found.message,
        "serial_number": found.identity and found.identity.serial_number,
        "value": found.reading and found.reading.value,
        "unit": found.reading and found.reading.unit,
        "source": found.reading and found.reading.source,
        "traffic": [{direction: data} for direction, data in found.traffic],
    }
