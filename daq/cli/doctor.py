"""The command `doctor`, which tests instruments, shows their bytes and names any fault."""

from pathlib import Path
from typing import Any

import click

from daq import __version__
from daq.cli.command import Invocation, with_invocation
from daq.cli.instruments import format_reading, instrument_options, settings_from_flags
from daq.lab.errors import NotFound, Refused
from daq.spreadsheets.writer import replacing
from drivers import transcript
from drivers.diagnosis import Diagnosis, diagnose, search_port_settings
from drivers.errors import quote_bytes
from drivers.protocols.base import PortSettings
from drivers.reading import Kind
from drivers.settings import InstrumentSettings

_INSTRUMENT_FAULT = 3


@click.command()
@click.argument("name", required=False)
@instrument_options(required=False)
@click.option(
    "--search", "searching", is_flag=True, help="If the test fails, try other serial port settings."
)
@click.option(
    "--record",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Test one instrument step by step, and save all data that is sent and received in this "
    "file.",
)
@with_invocation
def doctor(
    call: Invocation, name: str | None, searching: bool, record: Path | None, **flags: Any
) -> None:
    """Test the connections to the instruments, and diagnose faults.

    By default, all instruments in lab.toml are tested. To test one instrument, enter its NAME, or
    use --protocol and --port.

    The test asks only for the instrument's identity and current reading. On a density meter, the
    test starts no measurement and reads no result.
    """
    from_flags = any(value is not None for value in flags.values())
    instruments = _from_flags(name, flags) if from_flags else _from_lab(call, name)
    if record:
        _record_transcript(call, instruments, record)
    reports: list[dict[str, Any]] = []
    for instrument_name, settings in instruments.items():
        report = {
            "name": instrument_name,
            "protocol": settings.protocol_name,
            "port": settings.port,
        }
        if settings.kind is None:
            _print_unless_json(
                call, f"{instrument_name}: manual entry, so there is nothing to test"
            )
            reports.append({**report, "ok": True})
            continue
        _print_unless_json(call, f"{instrument_name}: {settings.protocol_name} on {settings.port}")
        result = diagnose(settings)
        _print_unless_json(call, _format_diagnosis(result, settings))
        working = (
            _search_port_settings(call, settings)
            if searching and result.port_settings_may_be_wrong
            else None
        )
        # The fault remains until lab.toml has the settings that were found.
        reported = working if working and from_flags else result
        answers_at = working and {
            "baud": working.port_settings.baud,
            "framing": working.port_settings.framing,
        }
        reports.append({**report, **_as_json(reported), "answers_at": answers_at})
    ok = all(report["ok"] for report in reports)
    call.output({"ok": ok, "instruments": reports}, lambda: None)
    if not ok:
        click.get_current_context().exit(_INSTRUMENT_FAULT)


def _record_transcript(
    call: Invocation, instruments: dict[str, InstrumentSettings], path: Path
) -> None:
    connected = {name: settings for name, settings in instruments.items() if settings.kind}
    if not connected:
        raise Refused(
            "A transcript (a file of all data sent and received) needs a connected instrument. Use "
            "--protocol and --port."
        )
    if len(connected) > 1:
        raise Refused(
            "A transcript (a file of all data sent and received) records one instrument. Enter one "
            "of these names: {names}.",
            names=", ".join(connected),
        )
    if path.exists() or not path.parent.is_dir():
        raise Refused(
            "The file {path} already exists, or its folder does not exist. Enter a new file name "
            "in an existing folder.",
            path=path,
        )
    (settings,) = connected.values()
    checklist = transcript.CHECKLISTS[settings.wire_protocol.kind]
    steps = []
    for instruction in (
        checklist
        if call.interactive
        else (
            "The instrument's data was recorded without the step-by-step instructions for the "
            "operator.",
        )
    ):
        if call.interactive:
            click.prompt(f"{instruction} Then press Enter", default="", show_default=False)
        steps.append(step := transcript.record_step(settings, instruction))
        if call.interactive:  # ask first, so that pycnolab's value cannot influence the user
            step.display = click.prompt("Value on the instrument's display")
            click.echo(f"pycnolab read: {step.read or step.error}")
    with replacing(path) as file:
        file.write(transcript.to_json(settings, steps, __version__).encode())
    _print_unless_json(
        call,
        f"Wrote {path}. The file contains the instrument's serial number, but no other "
        "information about the lab.",
    )
    if not call.interactive:
        _print_unless_json(
            call,
            "In an interactive terminal, this command also follows this checklist:\n  "
            + "\n  ".join(checklist),
        )


def _from_flags(name: str | None, flags: dict[str, Any]) -> dict[str, InstrumentSettings]:
    if name or flags["protocol"] is None or flags["port"] is None:
        raise Refused(
            "To test an instrument that is not in the settings file lab.toml, use both "
            "--protocol and --port, without a NAME. To test the instruments in lab.toml, omit "
            "the instrument options."
        )
    settings = settings_from_flags(**flags)
    return {str(settings.kind): settings}


def _from_lab(call: Invocation, name: str | None) -> dict[str, InstrumentSettings]:
    from daq.lab.settings_file import load_settings

    instruments = load_settings(call.folder).instruments
    if not instruments:
        raise Refused(
            "There are no instruments in lab.toml. Add an instrument, or use --protocol and --port."
        )
    if name is None:
        return instruments
    if name not in instruments:
        raise NotFound(
            "There is no instrument {name!r} in lab.toml. The instruments are {names}.",
            name=name,
            names=", ".join(instruments),
        )
    return {name: instruments[name]}


def _search_port_settings(call: Invocation, settings: InstrumentSettings) -> Diagnosis | None:
    if _is_socket(settings):
        _print_unless_json(
            call,
            "pycnolab cannot try other serial port settings, because this instrument is "
            "connected through a network adapter (socket://). Set the baud rate and the other "
            "settings in the adapter itself.",
        )
        return None

    def show_progress(line: PortSettings) -> None:
        if call.interactive:
            click.echo(f"  trying {line}   \r", nl=False)

    result = search_port_settings(settings, show_progress)
    if result is None:
        _print_unless_json(
            call, "  No other serial port settings work. Check the cable and the instrument's menu."
        )
    else:
        _print_unless_json(call, _format_diagnosis(result, settings))
        _print_unless_json(
            call,
            f"  In lab.toml, set baud = {result.port_settings.baud} "
            f'and framing = "{result.port_settings.framing}".',
        )
    return result


def _is_socket(settings: InstrumentSettings) -> bool:
    return (settings.port or "").startswith("socket://")


def _print_unless_json(call: Invocation, text: str) -> None:
    if not call.as_json:
        click.echo(text)


def _format_diagnosis(result: Diagnosis, settings: InstrumentSettings) -> str:
    rows = [] if _is_socket(settings) else [("settings", str(result.port_settings))]
    rows += [(direction, quote_bytes(data)) for direction, data in result.traffic]
    if result.identity:
        identity = {"model": result.identity.model, "serial no.": result.identity.serial_number}
        rows += [(label, ascii(value)[1:-1]) for label, value in identity.items() if value]
    if result.reading:
        rows.append(("reading", format_reading(result.reading)))
    if result.streams:
        rows.append(
            (
                "note",
                'The instrument sends readings continuously. Set mode = "stream" for this '
                "instrument in lab.toml, so that pycnolab receives the readings without "
                "requesting them.",
            )
        )
    if result.reading and settings.kind is Kind.METER and not settings.wire_protocol.sends_results:
        rows.append(
            (
                "note",
                "This test starts no measurement. A meter with an active sample changer or a full "
                "memory passes this test, but cannot measure. To test a measurement, use "
                "`pycnolab read --measure`.",
            )
        )
    rows.append(("FAULT", f"{result.cause}: {result.message}") if result.cause else ("OK", ""))
    return "\n".join(f"  {label:12}{text}".rstrip() for label, text in rows)


def _as_json(result: Diagnosis) -> dict[str, Any]:
    return {
        "ok": result.cause is None,
        "cause": result.cause,
        "message": result.message,
        "serial_number": result.identity and result.identity.serial_number,
        "value": result.reading and result.reading.value,
        "unit": result.reading and result.reading.unit,
        "source": result.reading and result.reading.source,
        "traffic": [{direction: data} for direction, data in result.traffic],
    }
