"""Correct a run's entered values, sample, product or equipment. The old values are kept."""

from decimal import Decimal
from typing import TYPE_CHECKING

from pydantic import Field, create_model

from daq.engine.acquisition import require_resolution
from daq.engine.linking import reassign_readings
from daq.engine.recalculation import recalculate_run
from daq.engine.search import find_run
from daq.engine.start import parse_room
from daq.engine.start_requests import RoomText
from daq.equipment import register
from daq.equipment.kinds import INSTRUMENTS
from daq.lab import text
from daq.lab.errors import Refused
from daq.lab.requests import ChangeRequest, Count, Name, Number, Product
from daq.messages import Operation, set_options, suggest
from daq.procedures import APPARATUS, methods_with_same_steps
from daq.runs.run import Run
from daq.runs.sample_lookup import find_or_register_sample
from daq.runs.steps import ManualInput, Step
from daq.runs.validity import is_manually_entered
from db.ledger import Ledger
from db.records import Records
from db.schema import RunRow, StepRow

# The request's keys for entered values, with their descriptions.
VALUE_KEYS = {
    "empty": "The mass of the empty pycnometer, in g",
    "filled": "The mass of the filled pycnometer, in g",
    "with_sample": "The mass of the pycnometer with asphalt, before water was added, in g",
    "topped_up": "The mass of the pycnometer with asphalt and water, in g",
    "left": "The reading of the left arm",
    "right": "The reading of the right arm",
    "temperature": "The temperature that the thermometer or density meter showed, in °C",
    "reading": "The hydrometer reading, in g/mL",
    "value": "The reading of a balance check in g, or of a density meter in g/mL",
}
# The request's key for each type of equipment.
EQUIPMENT_KEYS = {kind: kind.replace("-", "_") for kind in (*APPARATUS, *INSTRUMENTS)}


class CorrectRunRequest(ChangeRequest):
    """The correct values, sample, product or equipment of a run.

    With only a reason, the run is recalculated with the calibrations that were valid on its date.
    """

    filling: Count | None = Field(
        None,
        title="Filling",
        description="For a calibration: the number of the water filling whose values are corrected",
    )
    sample: Name | None = Field(None, title="Sample ID", description="The correct sample ID")
    product: Product | None = Field(None, title="Product", description="The correct product")
    room: RoomText | None = Field(
        None, title="Room conditions", description="The correct room conditions"
    )


if not TYPE_CHECKING:  # the keys for equipment come from the registry of procedures
    CorrectRunRequest = create_model(
        "CorrectRunRequest",
        __base__=CorrectRunRequest,
        __doc__=CorrectRunRequest.__doc__,
        **{key: (Number | None, Field(None, description=VALUE_KEYS[key])) for key in VALUE_KEYS},
        **dict.fromkeys(EQUIPMENT_KEYS.values(), (Name | None, None)),
    )


def entered_values(records: Records, run: Run, step: Step) -> list[tuple[ManualInput, Decimal]]:
    """Return the manually entered inputs of a completed step, with their current values."""
    attempt = run.done[step]
    inputs = step.action.entered_inputs(manual=is_manually_entered(records, attempt))
    return [(manual_input, getattr(attempt, manual_input.column.name)) for manual_input in inputs]


def correct_run(ledger: Ledger, name: str, request: CorrectRunRequest) -> list[Run]:
    """Correct a run. Return the run, followed by the other runs that were recalculated."""
    run, reason = find_run(ledger, name), text.parse_line(request.reason, "The reason")
    if run.abandonment:
        raise Refused(
            "{run} was abandoned. To correct the run, reinstate the run first.",
            suggest(Operation.REINSTATE_RUN, run.name),
            run=run.name,
        )
    stated = request.model_dump(exclude_none=True)
    values = {key: stated[key] for key in VALUE_KEYS if key in stated}
    equipment = {kind: stated[key] for kind, key in EQUIPMENT_KEYS.items() if key in stated}
    head_before = ledger.head()
    for key, entered in values.items():
        _correct_value(ledger, run, key, entered, request.filling, reason)
    _correct_sample(ledger, run, request, reason)
    if request.room is not None:
        ledger.revise(run.record, RunRow.room, parse_room(type(run), request.room), reason)
    replaced = [
        _correct_equipment(ledger, run, kind, item_name, reason)
        for kind, item_name in equipment.items()
    ]

    is_reason_only = not (values or equipment or request.sample or request.product or request.room)
    if is_reason_only or ledger.head() != head_before:
        reselect = any(replaced) or is_reason_only
        affected = recalculate_run(ledger, run.id, reason, reselect_calibrations=reselect)
        if ledger.head() != head_before:
            return affected
    raise Refused(
        "The entered values are the same as the stored values of {run}, so nothing was "
        "changed. Enter the correct values.",
        run=run.name,
    )


def _correct_value(
    ledger: Ledger, run: Run, key: str, entered: str, filling: int | None, reason: str
) -> None:
    step, manual_input = _find_input(run, key, filling)
    attempt = run.done[step]
    if not (manual_input in step.action.manual_inputs or is_manually_entered(ledger, attempt)):
        raise Refused(
            "This value was read from the connected {instrument}, so the value cannot be "
            "corrected. Repeat the step, or invalidate the result.",
            suggest(Operation.REPEAT_STEP, run.name),
            instrument=step.action.instrument,
        )
    if entered.strip() == f"{getattr(attempt, manual_input.column.name):f}":
        return  # not edited; an imported value may have more decimals than a user can enter
    number = text.parse_number(entered, f'"{manual_input.label}"')
    if manual_input.column is StepRow.value:
        require_resolution(step.action, number)
    ledger.revise(attempt, manual_input.column, number, reason)


def _find_input(run: Run, key: str, filling: int | None) -> tuple[Step, ManualInput]:
    """Return the completed step and the input that a key of the request refers to."""
    by_filling = {
        step.filling: (step, manual_input)
        for step in run.done
        for manual_input in step.action.entered_inputs(manual=True)
        if manual_input.field == key
    }
    if filling is None and len(by_filling) == 1:
        (match,) = by_filling.values()
        return match
    if found := by_filling.get(filling or 0) or by_filling.get(0):
        return found
    if filling is None and by_filling:
        raise Refused(
            "{run} has several fillings of the pycnometer. Select the filling whose value you want "
            "to correct.",
            set_options(filling=None),
            run=run.name,
        )
    raise Refused(
        '{run} has no value "{key}" to correct. Show the run to see which values were recorded.'
        if filling is None
        else '{run} has no value "{key}" in filling {filling}. Each time that the pycnometer is '
        "filled is one filling. Show the run to see its fillings and their values.",
        suggest(Operation.SHOW_RUN, run.name),
        run=run.name,
        key=key.replace("_", " "),
        filling=filling,
    )


def _correct_sample(ledger: Ledger, run: Run, request: CorrectRunRequest, reason: str) -> None:
    if request.sample is None and request.product is None:
        return
    if run.sample is None:
        raise Refused(
            "{run} ({description}) does not measure a sample, so it has no sample or product to "
            "correct.",
            run=run.name,
            description=run.headline,
        )
    product, methods = run.record.product, methods_with_same_steps(run)
    if request.product is not None:
        product = methods[-1].product_named(ledger, request.product)
    method = next((one for one in methods if product and one.measures(product)), None)
    if method is None:
        raise Refused(
            "{run} uses the {kind} method, which does not measure {product}.",
            run=run.name,
            kind=run.kind,
            product=product,
        )
    if (
        request.sample is not None
        and text.parse_name(request.sample, "The sample ID") != run.sample.name
    ):
        sample = find_or_register_sample(ledger, request.sample, product)
        ledger.revise(run.record, RunRow.sample_id, sample.id, reason)
    if ledger.revise(run.record, RunRow.product, product, reason):
        ledger.revise(run.record, RunRow.kind, method.kind, reason)


def _correct_equipment(ledger: Ledger, run: Run, kind: str, name: str, reason: str) -> bool:
    """Attribute the run to other equipment of this type. Return whether anything changed."""
    if kind in INSTRUMENTS and kind != run.apparatus:
        return reassign_readings(ledger, run, kind, name, reason)
    if kind != run.apparatus:
        raise Refused(
            "{run} uses a {apparatus}, not a {kind}. You cannot select a {kind} for this run.",
            run=run.name,
            apparatus=run.apparatus,
            kind=kind,
        )
    item = run.equipment if kind in INSTRUMENTS else register.find_equipment(ledger, name, kind)
    if (
        kind in INSTRUMENTS and register.equipment_named(ledger, name) != item
    ) or not run.accepts_apparatus(item):
        raise Refused(
            "The equipment in the record of {run} cannot be changed to “{name}”. Abandon the run "
            "or invalidate its result, and start a new run.",
            run=run.name,
            name=name,
        )
    return ledger.revise(run.record, RunRow.equipment_id, item.id, reason)
