"""The commands that start a run, and their questions about the run's instruments."""

from collections.abc import Sequence
from dataclasses import replace

import click
from click.core import ParameterSource

from daq.cli.command import Invocation, with_invocation
from daq.cli.options import balance_option, room_option, thermometer_option
from daq.cli.runs import apparatus_options, continue_run
from daq.engine.instrument_choice import InstrumentsNotSelected
from daq.engine.linking import answer_link_question
from daq.engine.start import EquipmentNotLinked, RunSetup
from daq.engine.start_requests import CalibrationRequest, DeterminationRequest, StartRequest
from daq.equipment.instruments import describe_equipment
from daq.lab.folder import Lab
from daq.runs.run import Run


@click.command()
@click.argument("pycnometer")
@click.option(
    "--points",
    default=4,
    show_default=True,
    help="How many times the pycnometer is filled with water during the calibration.",
)
@click.option(
    "--from-certificate",
    is_flag=True,
    help="Take the volume of a fixed-volume pycnometer from its calibration certificate, which "
    "`equipment certify --volume` records. Only the empty pycnometer is weighed.",
)
@balance_option
@thermometer_option
@room_option
@with_invocation
def calibrate(call: Invocation, **options: object) -> None:
    """Start the calibration of a pycnometer with water.

    A bicapillary pycnometer needs at least 4 fillings (ISO 5281, 6.2.3). A fixed-volume pycnometer
    needs at least 1.

    In a terminal, the command guides you through the run. In a script, continue with `step`.
    """
    continue_run(call, *start_run(call, CalibrationRequest.parse(**options)))


@click.command()
@click.argument("sample")
@click.option(
    "--product",
    required=True,
    help="The name of a product from `product list`, or the word “other”. A hydrometer measures "
    "only benzene, toluene and the xylenes.",
)
@apparatus_options
@balance_option
@thermometer_option
@room_option
@with_invocation
def measure(call: Invocation, **options: object) -> None:
    """Start one determination of a sample's density.

    ISO 5281 gives the density at 20 °C of benzene, toluene and the xylenes, with a bicapillary
    pycnometer or a hydrometer. In all other cases, the density is at the test temperature.

    In a terminal, the command guides you through the run. In a script, continue with `step`.
    """
    continue_run(call, *start_run(call, DeterminationRequest.parse(**options)))


def start_run(call: Invocation, request: StartRequest) -> tuple[Lab, Run]:
    """Start a run, and ask each open question. Return the lab with any new links, and the run."""
    lab = call.lab()
    defaulted = {kind for kind in ("balance", "thermometer") if not _was_given(kind)}
    request = request.parse(**request.model_dump(exclude=defaulted))
    while True:
        try:
            return lab, request.start(lab, RunSetup(interactive=call.interactive))
        except InstrumentsNotSelected as unselected:
            for kind, options, explanation in unselected.questions:
                name = options[
                    _prompt_for_option(f"{explanation} Which {kind} is in use?".strip(), options)
                ]
                request = request.model_copy(update={kind: name})
        except EquipmentNotLinked as unlinked:
            for name, items in unlinked.candidates.items():
                with lab.reading() as records:
                    labels = [describe_equipment(records, item) for item in items]
                question = (
                    f"Which item in the equipment list is the instrument “{name}”? The answer "
                    "is saved for later runs."
                )
                index = _prompt_for_option(
                    question, [*labels, "None of these (no calibration correction)"]
                )
                equipment = items[index].name if index < len(items) else None
                settings = answer_link_question(lab, name, items[0].kind, equipment)
                lab = replace(lab, settings=settings)


def _was_given(option: str) -> bool:
    """Return whether the user entered the option. Its default applies only to scripts."""
    return click.get_current_context().get_parameter_source(option) is ParameterSource.COMMANDLINE


def _prompt_for_option(question: str, options: Sequence[str]) -> int:
    """Return the index of the selected option. There is no default, so Enter selects nothing."""
    click.secho(question, bold=True)
    for number, option in enumerate(options, 1):
        click.echo(f"  {number}. {option}")
    return int(click.prompt("Number", type=click.IntRange(1, len(options)))) - 1
