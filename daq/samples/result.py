"""Samples, and a sample's result from its replicates."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date
from decimal import Decimal

from sqlalchemy import bindparam, exists, select

from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.methods import iso5281
from daq.methods.replicates import Replicates, combine
from daq.methods.rounding import round_to
from daq.review.run_views import by_run
from daq.runs import standing
from daq.runs.history import Run, RunKind, calibration_behind, load_run
from db import schema
from db.ledger import Ledger
from db.records import Record, Records

_A_STANDING_RUN = (
    select(schema.runs.c.product)
    .where(
        schema.runs.c.sample_id == bindparam("sample_id"),
        *(
            ~exists().where(table.c.run_id == schema.runs.c.id)
            for table in (schema.abandonments, schema.withdrawals)
        ),
    )
    .limit(1)
)


def find_sample(records: Records, name: str) -> Record:
    sample = records.latest(schema.samples, name=text.name(name, "The sample's name"))
    if sample is None:
        raise NotFound(
            f"There is no sample named {name!r}. `pycnolab sample list` shows the latest."
        )
    return sample


def sample_for(ledger: Ledger, name: str, product: str | None) -> Record:
    """The sample of this name, registered if it is new. All its runs must be of one product."""
    name = text.name(name, "The sample's name")
    sample = ledger.latest(schema.samples, name=name)
    if sample is None:
        return ledger.get(schema.samples, ledger.append(schema.samples, name=name))
    run = ledger.first(_A_STANDING_RUN, sample_id=sample.id)
    if run and product not in (None, run.product):
        raise Refused(
            f"Sample {name} is {run.product}, not {product}. Give this sample a name of its own, "
            "or abandon or withdraw the runs that have the wrong product."
        )
    return sample


@dataclass(frozen=True)
class Details:
    """What a certificate says about its sample. What is not known is left out."""

    product: str | None = None
    customer: str | None = None
    contact: str | None = None
    tank: str | None = None
    lot: str | None = None
    condition: str | None = None
    sampled_by: str | None = None
    sampled_on: date | None = None
    received_on: date | None = None


def details_of(records: Records, sample: Record) -> Details:
    row = records.latest(schema.sample_details, sample_id=sample.id)
    return Details(**{name: getattr(row, name) for name in asdict(Details())}) if row else Details()


def describe(ledger: Ledger, name: str, given: Details) -> Record:
    """Register a sample or add to its details. An empty text takes a detail away."""
    product = iso5281.product_named(given.product) if given.product else None
    sample = sample_for(ledger, name, product)
    before = asdict(details_of(ledger, sample))
    after = before | {
        key: text.optional(value, f"The {key}") if isinstance(value, str) else value
        for key, value in (asdict(given) | {"product": product}).items()
        if value is not None
    }
    if after["sampled_on"] and after["received_on"] and after["received_on"] < after["sampled_on"]:
        raise Refused(f"Sample {sample.name} cannot have been received before it was taken.")
    if after != before:
        ledger.append(schema.sample_details, sample_id=sample.id, **after)
    return sample


@dataclass(frozen=True)
class Review:
    """Where a sample stands: it has a result, or an obstacle to one."""

    sample: Record
    counted: Sequence[Run]
    left_out: Sequence[Run]
    open_runs: Sequence[Run]
    replicates: Replicates | None
    obstacle: str | None


@dataclass(frozen=True)
class SampleResult:
    sample: Record
    product: str
    method: RunKind
    runs: Sequence[Run]
    determinations: Sequence[Record]  # the result of each of those runs
    left_out: Sequence[Run]
    replicates: Replicates
    density_20c_g_ml: Decimal  # unrounded
    simulated: bool

    @property
    def reported_g_ml(self) -> Decimal:
        return round_to(self.density_20c_g_ml, iso5281.REPORTED_TO)

    @property
    def warnings(self) -> list[str]:
        warnings = [warning for each in self.determinations for warning in each.warnings]
        days = [each.performed_on for each in self.determinations]
        if (max(days) - min(days)).days > 1:
            warnings.append(
                f"The determinations span {min(days)} to {max(days)}. Check that they are all of "
                "one sample; r holds for tests made close together."
            )
        if self.replicates.action == "single":
            warnings.append("There is one determination, so repeatability was not checked.")
        if self.replicates.action == "median":
            warnings.append(
                "The determinations spread beyond the critical range, so their median is taken."
            )
        return list(dict.fromkeys(warnings))


def review(records: Records, name: str) -> Review:
    sample = find_sample(records, name)
    runs = [load_run(records, row.id) for row in records.where(schema.runs, sample_id=sample.id)]
    counted = [run for run in runs if run.result and not run.exclusion]
    replicates = None
    if not (obstacle := _obstacle(records, sample, counted)):
        densities = [run.result.density_20c_g_ml for run in counted if run.result]
        replicates = combine(densities, iso5281.PRECISION[counted[0].kind].repeatability_g_ml)
        if replicates.density_g_ml is None:
            obstacle = (
                f"The {len(counted)} determinations of {sample.name} disagree: they span "
                f"{replicates.range_g_ml:.6f} g/mL, "
                f"and the repeatability limit is {replicates.limit_g_ml:.6f}. "
                + (
                    "Make two more, or one if tests are costly"
                    if len(counted) == 2
                    else "Make one more"
                )
                + " (ISO 5725-6)."
            )
    left_out = [run for run in runs if run.result and run.exclusion]
    return Review(
        sample, counted, left_out, [run for run in runs if run.next], replicates, obstacle
    )


def _obstacle(records: Records, sample: Record, counted: Sequence[Run]) -> str | None:
    leave_out = "with `pycnolab sample exclude RUN --reason TEXT`."
    if not counted:
        return f"Sample {sample.name} has no finished determination that counts. Measure it first."
    for run in counted:
        if why := standing.withdrawn_because(records, run):
            return f"{why}. Leave {run.name} out of the result {leave_out}"
    if len({run.kind for run in counted}) > 1:
        return (
            f"Sample {sample.name} has determinations by both methods. "
            f"Leave one method's out {leave_out}"
        )
    stated = details_of(records, sample).product
    if stated not in (None, counted[0].record.product):
        return (
            f"Sample {sample.name} is registered as {stated}, but was measured as "
            f"{counted[0].record.product}. Correct it with `pycnolab sample add --product`, "
            "or withdraw the runs."
        )
    return None


def result_of(records: Records, name: str) -> SampleResult:
    """The sample's result, or a refusal that says what stands in its way."""
    found = review(records, name)
    if found.replicates is None or found.replicates.density_g_ml is None:
        raise Refused(found.obstacle)
    return SampleResult(
        found.sample,
        found.counted[0].record.product,
        found.counted[0].kind,
        found.counted,
        [run.result for run in found.counted if run.result],
        found.left_out,
        found.replicates,
        found.replicates.density_g_ml,
        simulated=any(standing.is_simulated(records, run) for run in found.counted),
    )


def calibrations_behind(records: Records, result: SampleResult) -> list[Run]:
    behind = filter(None, (calibration_behind(records, run) for run in result.runs))
    return list({run.id: run for run in behind}.values())


def runs_behind(records: Records, result: SampleResult) -> list[Run]:
    """The calibrations, and then the determinations that count."""
    return [*calibrations_behind(records, result), *result.runs]


def traceability_gaps(records: Records, result: SampleResult) -> list[str]:
    gaps = (gap for run in result.runs for gap in standing.traceability_gaps(records, run))
    return list(dict.fromkeys(gaps))


def deviations_behind(records: Records, result: SampleResult) -> list[str]:
    return by_run((run, text) for run in runs_behind(records, result) for text in run.deviations)
