"""Record the results of proficiency tests, score them, and record the action after a poor score."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field
from typing_extensions import TypedDict

from daq.lab import text
from daq.lab.errors import InvalidFields, NotFound, Refused
from daq.lab.local_time import recorded_on
from daq.lab.numbering import parse_document_number
from daq.lab.requests import Line, Name, Number, RequestModel
from daq.messages import Message, Operation, suggest
from daq.methods import proficiency
from daq.methods.control import State
from daq.methods.rounding import round_to
from daq.quality.charts import known_densities_by_sample
from daq.runs.sample_lookup import find_sample
from daq.samples.result import Sample, load_sample, load_sample_with_result
from db.ledger import Ledger
from db.records import Records
from db.rows import Row
from db.schema import ProficiencyActionRow, ProficiencyTestRow, SampleRow

PREFIX = "PT"
_PLAUSIBLE_G_ML = Decimal("0.5"), Decimal("2.5")
_LARGEST_SPREAD_G_ML = Decimal("0.02")  # a larger value was entered in kg/m³
_BASE_TEMPERATURES_C = {"15C": Decimal(15), "60F": Decimal("15.56")}
_REPLACED = "Replaced by a new entry for the same sample and proficiency testing scheme."


class ProficiencyRequest(RequestModel):
    """A measured sample of a proficiency test, and the values from the organiser's report."""

    sample: Name = Field(
        title="Sample ID",
        description="The ID of the organiser's sample. The sample must already have a result",
    )
    scheme: Name = Field(title="Scheme and round", examples=["Aromatics, round 2026-1"])
    assigned: Number = Field(
        title="Assigned value", description="In g/mL and in vacuo", examples=["0.86686"]
    )
    sigma: Number = Field(
        title="Standard deviation for proficiency assessment",
        description="In g/mL",
        examples=["0.00011"],
    )
    uncertainty: Number | None = Field(
        None,
        title="Expanded uncertainty of the assigned value",
        description="In g/mL, with k = 2. Without this value there is no En score",
    )
    at: Literal["15C", "60F"] | None = Field(
        None,
        title="Base temperature",
        description="The temperature of the assigned value. Default: the temperature of the "
        "sample's result",
    )


class CorrectiveActionRequest(RequestModel):
    """What the laboratory found and did after a poor score."""

    action: Line = Field(title="Cause and corrective action")


class Statement(TypedDict):
    """A text that a user recorded about a proficiency test."""

    text: str
    operator: str
    date: date


class ProficiencyTest(TypedDict):
    """A scored result. `state` is from z alone, and `signal` describes a poor z or En score.

    `en`, `zeta` and `z_prime` are null if the assigned value has no uncertainty.
    """

    number: str
    sample: str
    scheme: str
    date: date
    density_g_ml: Decimal
    expanded_uncertainty_g_ml: Decimal
    temperature_c: Decimal
    assigned_g_ml: Decimal
    sigma_g_ml: Decimal
    assigned_uncertainty_g_ml: Decimal | None
    z: float
    z_prime: float | None
    zeta: float | None
    en: float | None
    state: State
    en_state: State | None
    signal: str | None
    notes: list[str]
    action: Statement | None  # the latest corrective action
    entered_in_error: Statement | None
    simulated: bool


def record_test(ledger: Ledger, request: ProficiencyRequest) -> ProficiencyTestRow:
    """Store a sample's present result with the organiser's values.

    The entry replaces an earlier entry for the same sample and scheme, unless the two are equal.
    """
    scheme = text.parse_name(request.scheme, "The scheme")
    values = _organiser_values(request)
    _reject_check_liquid(ledger, find_sample(ledger, request.sample))
    sample = load_sample_with_result(ledger, request.sample)
    density_g_ml, uncertainty_g_ml, temperature_c = _reported_result(sample, request.at)
    row = ProficiencyTestRow(
        number=ledger.count(ProficiencyTestRow) + 1,
        sample_id=sample.record.id,
        scheme=scheme,
        tested_on=max(run.day for run in sample.counted),
        base=request.at,
        density_g_ml=density_g_ml,
        expanded_uncertainty_g_ml=uncertainty_g_ml,
        coverage_factor=round_to(sample.result.budget.coverage_factor, "0.01"),
        temperature_c=temperature_c,
        assigned_g_ml=values["assigned"],
        sigma_g_ml=values["sigma"],
        assigned_uncertainty_g_ml=values.get("uncertainty"),
        simulated=sample.is_simulated(ledger),
    )
    for earlier in ledger.where(ProficiencyTestRow.sample_id, sample.record.id):
        if earlier.data_values == row.data_values | {"number": earlier.number}:
            return earlier
        if earlier.scheme == scheme:
            ledger.retract(earlier, _REPLACED)
    return ledger.add(row)


def _reject_check_liquid(records: Records, sample: SampleRow) -> None:
    """Reject a check liquid, unless it is the remainder of a proficiency test's sample."""
    was_tested = records.without_corrections.where(ProficiencyTestRow.sample_id, sample.id)
    if sample.id in known_densities_by_sample(records) and not was_tested:
        problem = Message(
            "The sample “{sample}” is a check liquid, so its density was known before the test. "
            "Enter the sample ID under which you measured the organiser's sample.",
            sample=sample.name,
        )
        raise InvalidFields({"sample": problem})


def _organiser_values(request: ProficiencyRequest) -> dict[str, Decimal]:
    """Parse the numbers, or raise InvalidFields with a message for each wrong number."""
    values, problems = {}, {}
    for name in ("assigned", "sigma", "uncertainty"):
        if (typed := getattr(request, name)) is None:
            continue
        what = f"The {str(ProficiencyRequest.model_fields[name].title).lower()}"
        lowest, highest = _PLAUSIBLE_G_ML if name == "assigned" else (0, _LARGEST_SPREAD_G_ML)
        try:
            values[name] = text.parse_number(typed, what)
        except Refused as error:
            problems[name] = str(error)
            continue
        is_exact = name == "uncertainty" and not values[name]
        if not (lowest < values[name] <= highest or is_exact):
            problems[name] = Message(
                "{what} must be above {lowest} g/mL and at most {highest} g/mL, not {typed}. "
                "If the organiser uses kg/m³, divide the value by 1000.",
                what=what,
                lowest=lowest,
                highest=highest,
                typed=typed,
            )
    if problems:
        raise InvalidFields(problems)
    return values


def _reported_result(sample: Sample, base: str | None) -> tuple[Decimal, Decimal, Decimal]:
    """Return the density, its expanded uncertainty and its temperature, as a certificate would."""
    result = sample.result
    if base is None or _BASE_TEMPERATURES_C[base] == result.temperature_c:
        return result.reported_g_ml, result.budget.reported_uncertainty, result.temperature_c
    if not (result.derived and result.derived_uncertainty_g_ml):
        raise Refused(
            "No standard converts the density of {sample} to another temperature. Enter the "
            "assigned value at {temperature_c} °C, and select no base temperature.",
            sample=sample.name,
            temperature_c=result.temperature_c,
        )
    density_g_ml = result.derived.vacuo_15c_g_ml if base == "15C" else result.derived.vacuo_60f_g_ml
    return density_g_ml, result.derived_uncertainty_g_ml, _BASE_TEMPERATURES_C[base]


def name_of(row: ProficiencyTestRow) -> str:
    """Return a proficiency test's number, such as PT-3."""
    return f"{PREFIX}-{row.number}"


def find_test(records: Records, name: str) -> ProficiencyTestRow:
    """Return the proficiency test with this number, unless it is marked as entered in error."""
    number = parse_document_number(PREFIX, name)
    if row := records.latest(ProficiencyTestRow.number, number) if number else None:
        return row
    raise NotFound(
        "There is no valid proficiency test {name!r}. Check the list of proficiency tests.",
        suggest(Operation.LIST_PROFICIENCY_TESTS),
        name=name,
    )


def record_action(
    ledger: Ledger, name: str, request: CorrectiveActionRequest
) -> ProficiencyTestRow:
    """Record the cause of a score and the corrective action. A later entry replaces the text."""
    row, action = find_test(ledger, name), text.parse_line(request.action, "The corrective action")
    ledger.add(ProficiencyActionRow(test_id=row.id, action=action))
    return row


def retract_test(ledger: Ledger, name: str, reason: str) -> ProficiencyTestRow:
    """Mark a proficiency test as entered in error. To undo this, enter the test again."""
    row = find_test(ledger, name)
    ledger.retract(row, text.parse_line(reason, "The reason"))
    return row


def list_tests(records: Records) -> list[ProficiencyTest]:
    """Return every entry by its test date, oldest first, including those entered in error."""
    rows = records.without_corrections.all(ProficiencyTestRow)
    rows.sort(key=lambda row: row.tested_on)
    return [scored_view(records, records.get(ProficiencyTestRow, row.id)) for row in rows]


def unresolved_tests(records: Records) -> Iterator[ProficiencyTest]:
    """Yield the tests that have a poor score and no corrective action."""
    for row in records.all(ProficiencyTestRow):
        if _signal(_scores(row)) and not records.latest(ProficiencyActionRow.test_id, row.id):
            yield scored_view(records, row)


def _scores(row: ProficiencyTestRow) -> proficiency.Scores:
    return proficiency.calculate_scores(
        row.density_g_ml,
        row.expanded_uncertainty_g_ml,
        row.coverage_factor,
        row.assigned_g_ml,
        row.sigma_g_ml,
        row.assigned_uncertainty_g_ml,
    )


def _signal(scores: proficiency.Scores) -> str | None:
    templates = {
        "action": "The z score is {z:+.2f}, which is unsatisfactory (an action signal).",
        "warning": "The z score is {z:+.2f}, which is questionable (a warning signal).",
    }
    signals = [templates.get(proficiency.judge_z(scores.z))]
    if scores.en is not None and proficiency.judge_en(scores.en) == "action":
        signals.append(
            "The En score is {en:+.2f}, so the result differs from the assigned value by more than "
            "their uncertainties explain. The stated uncertainty may be too small."
        )
    template = " ".join(filter(None, signals))
    return Message(template, z=scores.z, en=scores.en) if template else None


def _notes(records: Records, row: ProficiencyTestRow, sample_name: str) -> Iterator[str]:
    uncertainty_g_ml = row.assigned_uncertainty_g_ml
    if uncertainty_g_ml and proficiency.is_assigned_value_uncertain(
        row.sigma_g_ml, uncertainty_g_ml
    ):
        yield Message(
            "The uncertainty of the assigned value is not negligible. The z′ score, which "
            "includes that uncertainty, is {z_prime:+.2f}.",
            z_prime=_scores(row).z_prime,
        )
    try:
        sample = load_sample(records, sample_name)
        is_current = not sample.obstacle and (
            _reported_result(sample, row.base)[0] == row.density_g_ml
        )
    except Refused:
        is_current = False
    if not is_current:
        yield Message(
            "The result of {sample} has changed since this proficiency test was recorded. The "
            "scores are for the earlier result.",
            sample=sample_name,
        )


def scored_view(records: Records, row: ProficiencyTestRow) -> ProficiencyTest:
    """Return a proficiency test with its scores."""
    scores, sample_name = _scores(row), records.get(SampleRow, row.sample_id).name
    z_prime, zeta, en = (None if score is None else float(score) for score in scores[1:])
    action = records.latest(ProficiencyActionRow.test_id, row.id)
    retraction = records.retraction_of(row)

    def statement(entry: Row, words: str) -> Statement:
        return {"text": words, "operator": entry.operator, "date": recorded_on(records, entry)}

    return {
        "number": name_of(row),
        "sample": sample_name,
        "scheme": row.scheme,
        "date": row.tested_on,
        "density_g_ml": row.density_g_ml,
        "expanded_uncertainty_g_ml": row.expanded_uncertainty_g_ml,
        "temperature_c": row.temperature_c,
        "assigned_g_ml": row.assigned_g_ml,
        "sigma_g_ml": row.sigma_g_ml,
        "assigned_uncertainty_g_ml": row.assigned_uncertainty_g_ml,
        "z": float(scores.z),
        "z_prime": z_prime,
        "zeta": zeta,
        "en": en,
        "state": proficiency.judge_z(scores.z),
        "en_state": None if scores.en is None else proficiency.judge_en(scores.en),
        "signal": _signal(scores),
        "notes": list(_notes(records, row, sample_name)),
        "action": statement(action, action.action) if action else None,
        "entered_in_error": statement(retraction, retraction.reason) if retraction else None,
        "simulated": row.simulated,
    }
