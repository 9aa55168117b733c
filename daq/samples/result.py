"""A sample's result from its replicates, or the obstacle to one."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from daq.engine.search import runs_of
from daq.lab.errors import Refused
from daq.lab.findings import Finding, Severity, Topic
from daq.messages import Message
from daq.methods.errors import OutsideMethod
from daq.methods.replicates import Replicates
from daq.methods.sample_result import SampleResult
from daq.methods.uncertainty.budget import Budget
from daq.procedures.determination import Determination
from daq.runs import standing
from daq.runs.run import Run
from daq.runs.sample_names import find_sample
from daq.runs.steps import KNOCK_ON
from daq.samples.combined import combined
from daq.samples.details import Details, details_of
from db.records import Records
from db.rows import Row, not_none
from db.schema import RunRow, SampleRow

_LEAVE_OUT = "with `pycnolab sample exclude RUN --reason TEXT`."
_CORRECT_PRODUCT = "Say which it is, with `pycnolab sample correct NAME --product P --reason TEXT`."
_PLAUSIBLE_G_ML = Decimal("0.77"), Decimal("0.95")


@dataclass(frozen=True)
class Sample:
    record: SampleRow
    details: Details
    runs: Sequence[Determination]  # all, whatever became of them
    counted: Sequence[Determination]
    combined: SampleResult | None
    obstacle: Finding | None

    @property
    def name(self) -> str:
        return self.record.name

    @property
    def replicates(self) -> Replicates | None:
        return self.combined.replicates if self.combined else None

    @cached_property
    def left_out(self) -> list[Determination]:
        return [run for run in self.runs if run.result and run.exclusion]

    @cached_property
    def open_runs(self) -> list[Determination]:
        return [run for run in self.runs if run.next]

    def hands(self, records: Records) -> set[str]:
        """Everyone who had a hand in any of its runs, counted or not, or moved one away."""
        rows: list[Row] = [*records.moves(RunRow.sample_id, self.record.id)]
        for run in self.runs:
            rows += [run.record, *run.attempts, *run.repeats, *run.marks, *run.zero_checks]
            rows += (row for pair in run.struck_marks(records) for row in pair)
            rows += (each for each in run.revisions(records) if each.column_name not in KNOCK_ON)
        return {row.operator for row in rows}

    # The rest is only for a sample with no obstacle.

    @property
    def product(self) -> str:
        return self.counted[0].product

    @property
    def method(self) -> Determination:
        """Its first determination, which speaks for the method."""
        return self.counted[0]

    @property
    def result(self) -> SampleResult:
        return not_none(self.combined)

    @property
    def reported_g_ml(self) -> Decimal:
        return self.result.reported_g_ml

    def budget(self, records: Records) -> Budget:
        return self.result.budget

    def is_simulated(self, records: Records) -> bool:
        return any(standing.is_simulated(records, run) for run in self.counted)

    def calibrations(self, records: Records) -> list[Run]:
        behind = filter(None, (run.rests_on(records) for run in self.counted))
        return list({run.id: run for run in behind}.values())


def load_sample(records: Records, name: str) -> Sample:
    record = find_sample(records, name)
    details = details_of(records, record.id)
    runs = [run for run in runs_of(records, record) if isinstance(run, Determination)]
    counted = [run for run in runs if run.result and not run.exclusion]
    together, found = None, _obstacle(records, record.name, details, counted)
    try:
        together = None if found else combined(records, counted)
    except OutsideMethod as error:
        found = obstacle(
            "temperatures-differ",
            str(error),
            Message("That is done {leave_out}", leave_out=_LEAVE_OUT),
        )
    if together and together.replicates.density_g_ml is None:
        found = _disagreement(record.name, len(counted), together.replicates)
    return Sample(record, details, runs, counted, together, found)


def result_of(records: Records, name: str) -> Sample:
    """The sample if it has a result, or else a refusal that says what stands in its way."""
    sample = load_sample(records, name)
    if sample.obstacle:
        raise Refused(sample.obstacle.text)
    return sample


def obstacle(code: str, fact: str, advice: str) -> Finding:
    return Finding(code, Severity.STOP, fact, advice, Topic.OBSTACLE)


def _obstacle(
    records: Records, name: str, details: Details, counted: Sequence[Determination]
) -> Finding | None:
    if not counted:
        fact = f"Sample {name} has no finished determination that counts."
        return obstacle("unmeasured", fact, "Measure it first.")
    if invalid := {r.name: why for r in counted if (why := standing.withdrawn_because(records, r))}:
        advice = f"Exclude {' and '.join(invalid)} from the result {_LEAVE_OUT}"
        if len(invalid) == len(counted):
            advice += " Then measure the sample again."
        return obstacle("withdrawn", f"{next(iter(invalid.values()))}.", advice)
    if len({run.kind for run in counted}) > 1:
        fact = f"Sample {name} has determinations by different methods, which are never averaged."
        return obstacle(
            "mixed-methods",
            fact,
            Message("Leave one method's out {leave_out}", leave_out=_LEAVE_OUT),
        )
    if len(products := sorted({run.product for run in counted})) > 1:
        fact = f"Sample {name} was measured as {' and as '.join(products)}."
        return obstacle("wrong-product", fact, _CORRECT_PRODUCT)
    if details.product not in (None, counted[0].product):
        return obstacle(
            "wrong-product",
            f"Sample {name} is registered as {details.product}, but was measured as "
            f"{counted[0].product}.",
            _CORRECT_PRODUCT,
        )
    return None


def _disagreement(name: str, count: int, replicates: Replicates) -> Finding:
    more = "two more, or one if tests are costly" if count == 2 else "one more"
    return obstacle(
        "replicates-disagree",
        Message(
            "The {count} determinations of {name} disagree: they span {range_g_ml:.6f} "
            "g/mL, and the repeatability limit is {limit_g_ml:.6f}.",
            count=count,
            name=name,
            range_g_ml=replicates.range_g_ml,
            limit_g_ml=replicates.limit_g_ml,
        ),
        Message("Make {more} (ISO 5725-6).", more=more),
    )


def check_density(density_g_ml: Decimal) -> None:
    lowest, highest = _PLAUSIBLE_G_ML
    if not lowest <= density_g_ml <= highest:
        raise Refused(
            "No product of ASTM D1555 has a density of {density_g_ml} g/mL. "
            "Give it in g/mL, at 20 °C and in vacuo, such as 0.8669.",
            density_g_ml=density_g_ml,
        )
