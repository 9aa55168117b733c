"""Load a sample, and combine its determinations or find the problem that prevents a result."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from daq.engine.search import runs_of
from daq.lab.errors import Refused
from daq.lab.findings import Finding, Severity, Topic
from daq.messages import Message, Operation, sentences, suggest
from daq.methods.errors import OutsideMethod
from daq.methods.replicates import Replicates
from daq.methods.sample_result import SampleResult
from daq.methods.uncertainty.budget import Budget
from daq.procedures.determination import Determination
from daq.runs import validity
from daq.runs.run import Run
from daq.runs.sample_lookup import find_sample
from daq.runs.steps import DERIVED_COLUMNS
from daq.samples.combining import combine_runs
from daq.samples.details import Details, details_of
from db.records import Records
from db.rows import Row, not_none
from db.schema import RunRow, SampleRow

_EXCLUDE_RUN = suggest(Operation.EXCLUDE_RUN)
_PLAUSIBLE_G_ML = Decimal("0.77"), Decimal("0.95")


@dataclass(frozen=True)
class Sample:
    """A sample with its determinations. It has a result only if `obstacle` is None.

    `counted` holds the determinations from which the result is calculated: those that are finished
    and not excluded. `obstacle` is the blocking error that prevents a result.
    """

    record: SampleRow
    details: Details
    runs: Sequence[Determination]  # including open, abandoned and excluded runs
    counted: Sequence[Determination]  # finished, and not excluded
    combined: SampleResult | None
    obstacle: Finding | None

    @property
    def name(self) -> str:
        """The sample ID."""
        return self.record.name

    @property
    def replicates(self) -> Replicates | None:
        """The comparison of the replicates, or None if they could not be combined."""
        return self.combined.replicates if self.combined else None

    @cached_property
    def excluded(self) -> list[Determination]:
        """The finished determinations that were excluded from the result."""
        return [run for run in self.runs if run.result and run.exclusion]

    @cached_property
    def open_runs(self) -> list[Determination]:
        """The determinations that still have a step to do."""
        return [run for run in self.runs if run.next]

    def contributors(self, records: Records) -> set[str]:
        """Return everyone who worked on any run of the sample, or changed the status of a run."""
        rows: list[Row] = [mark for run in self.runs for mark in run.marks]
        rows += (row for run in self.runs for pair in run.retracted_marks(records) for row in pair)
        return self.data_contributors(records) | {row.operator for row in rows}

    def data_contributors(self, records: Records) -> set[str]:
        """Return everyone who entered or corrected a run's data, including its sample ID."""
        rows: list[Row] = [*records.revisions_involving(RunRow.sample_id, self.record.id)]
        for run in self.runs:
            rows += [run.record, *run.attempts, *run.repeats, *run.zero_checks]
            rows += (
                revision
                for revision in run.revisions(records)
                if revision.column_name not in DERIVED_COLUMNS
            )
        return {row.operator for row in rows}

    # The members below require a sample that has a result.

    @property
    def product(self) -> str:
        """The product that was measured."""
        return self.counted[0].product

    @property
    def method(self) -> Determination:
        """The first determination in `counted`, which represents the test method of all."""
        return self.counted[0]

    @property
    def result(self) -> SampleResult:
        """The combined result of the included determinations."""
        return not_none(self.combined)

    @property
    def reported_g_ml(self) -> Decimal:
        """The density, rounded as the method reports it."""
        return self.result.reported_g_ml

    def budget(self, records: Records) -> Budget:
        """Return the uncertainty budget of the result."""
        return self.result.budget

    def is_simulated(self, records: Records) -> bool:
        """Return whether any included determination depends on a simulated reading."""
        return any(validity.is_simulated(records, run) for run in self.counted)

    def calibrations(self, records: Records) -> list[Run]:
        """Return the calibrations and water checks that the included determinations use."""
        calibrations = filter(None, (run.basis_run(records) for run in self.counted))
        return list({run.id: run for run in calibrations}.values())


def load_sample(records: Records, name: str) -> Sample:
    """Return the sample with this ID, with or without a result. Raises NotFound."""
    record = find_sample(records, name)
    details = details_of(records, record.id)
    runs = [run for run in runs_of(records, record) if isinstance(run, Determination)]
    counted = [run for run in runs if run.result and not run.exclusion]
    result, problem = None, _find_obstacle(records, record.name, details, counted)
    try:
        result = None if problem else combine_runs(records, counted)
    except OutsideMethod as error:
        advice = Message(
            "Choose one temperature, and exclude the determinations at any other temperature.",
            _EXCLUDE_RUN,
        )
        problem = no_result_error("temperatures-differ", str(error), advice)
    if result and result.replicates.density_g_ml is None:
        problem = _replicates_disagree(record.name, len(counted), result.replicates)
    return Sample(record, details, runs, counted, result, problem)


def load_sample_with_result(records: Records, name: str) -> Sample:
    """Return a sample that has a result, or raise Refused with the reason why it has none."""
    sample = load_sample(records, name)
    if sample.obstacle:
        raise Refused(sample.obstacle.text)
    return sample


def no_result_error(code: str, fact: str, advice: str) -> Finding:
    """Return a blocking error that prevents a sample from having a result."""
    return Finding(code, Severity.STOP, fact, advice, Topic.OBSTACLE)


def _find_obstacle(
    records: Records, name: str, details: Details, counted: Sequence[Determination]
) -> Finding | None:
    if not counted:
        fact = Message(
            "Sample {sample} has no finished determination that can be used.", sample=name
        )
        return no_result_error("unmeasured", fact, "Measure the sample first.")
    reasons = {run.name: validity.invalidation_reason(records, run) for run in counted}
    if invalid := [run for run, reason in reasons.items() if reason]:
        advice = sentences(
            Message(
                "Exclude {runs} from the sample's result.", _EXCLUDE_RUN, runs=" and ".join(invalid)
            ),
            "Then measure the sample again." if len(invalid) == len(counted) else None,
        )
        return no_result_error(
            "withdrawn", Message("{reason}.", reason=reasons[invalid[0]]), advice
        )
    if len({run.kind for run in counted}) > 1:
        fact = Message(
            "Sample {sample} has determinations by different methods. Results of different "
            "methods cannot be averaged.",
            sample=name,
        )
        advice = Message(
            "Choose one method, and exclude the determinations by the other methods.", _EXCLUDE_RUN
        )
        return no_result_error("mixed-methods", fact, advice)
    if len(products := sorted({run.product for run in counted})) > 1:
        fact = Message(
            "Sample {sample} was measured as different products: {products}.",
            sample=name,
            products=", ".join(products),
        )
    elif details.product not in (None, products[0]):
        fact = Message(
            "Sample {sample} is registered as {registered}, but was measured as {measured}.",
            sample=name,
            registered=details.product,
            measured=products[0],
        )
    else:
        return None
    action = suggest(Operation.CORRECT_SAMPLE, name, product=None)
    return no_result_error("wrong-product", fact, Message("Enter the correct product.", action))


def _replicates_disagree(name: str, count: int, replicates: Replicates) -> Finding:
    advice = sentences(
        "First check the readings of each determination for a data entry error.",
        "If there is no error, make two more determinations. If determinations are expensive, make "
        "one more instead (ISO 5725-6)."
        if count == 2
        else "If there is no error, make one more determination (ISO 5725-6).",
    )
    return no_result_error(
        "replicates-disagree",
        Message(
            "The {count} determinations of {name} disagree: their range is {range_g_ml:.6f} "
            "g/mL, and the repeatability limit is {limit_g_ml:.6f} g/mL.",
            count=count,
            name=name,
            range_g_ml=replicates.range_g_ml,
            limit_g_ml=replicates.limit_g_ml,
        ),
        advice,
    )


def check_plausible_density(density_g_ml: Decimal) -> None:
    """Reject a density at 20 °C that no aromatic product can have."""
    lowest, highest = _PLAUSIBLE_G_ML
    if not lowest <= density_g_ml <= highest:
        raise Refused(
            "A density of {density_g_ml} g/mL is not possible for an aromatic product. Enter "
            "the density in g/mL, at 20 °C and in vacuo, such as 0.8669.",
            density_g_ml=density_g_ml,
        )
