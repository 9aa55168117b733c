"""Define check liquids, and build the control charts of check liquids and equipment."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from pydantic import Field

from daq.engine.search import find_run, find_runs, load_run
from daq.equipment import register
from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.lab.requests import Name, Number, RequestModel
from daq.messages import Message, Operation, suggest
from daq.methods import control
from daq.methods.control import Limits
from daq.procedures import METHODS, calibration_lines, fixed_volume_steps, water_check
from daq.procedures.balance_check import checks_before
from daq.procedures.determination import Determination
from daq.procedures.volume_calibration import VolumeCalibration
from daq.quality.chart_views import Chart as Chart
from daq.quality.chart_views import build_chart, build_point
from daq.quality.site_limits import limit_sets, limits_of_run, site_limits
from daq.runs import validity
from daq.runs.run import Run
from daq.runs.sample_lookup import find_or_register_sample, find_sample, sample_named
from daq.samples.details import Details, details_of
from daq.samples.handovers import Assignee, HandOverRequest, record_handover
from daq.samples.result import check_plausible_density
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import (
    CertificateRow,
    CheckLiquidRow,
    ControlLimitsRow,
    EquipmentRow,
    InstrumentRow,
    RunRow,
    SampleRow,
)

CHARTED_KINDS = ("balance", "check-weight", "pycnometer", "meter")


class CheckLiquidRequest(RequestModel):
    """A sample to use as a check liquid, and its known density."""

    sample: Name = Field(title="Sample ID", description="A new or an existing sample")
    density: Number = Field(
        title="Known density",
        description="The known density in g/mL, at 20 °C and in vacuo",
        examples=["0.8669"],
    )

    @property
    def density_g_ml(self) -> Decimal:
        """The known density as a number. Raises Refused if it is not a number."""
        return text.parse_number(self.density, "The density")


def set_check_liquid(ledger: Ledger, request: CheckLiquidRequest) -> SampleRow:
    """Make a sample a check liquid, or replace the known density of a check liquid."""
    density_20c_g_ml = request.density_g_ml
    check_plausible_density(density_20c_g_ml)
    sample = find_or_register_sample(ledger, request.sample, None)
    previous = ledger.latest(CheckLiquidRow.sample_id, sample.id)
    if not previous or previous.density_20c_g_ml != density_20c_g_ml:
        ledger.add(CheckLiquidRow(sample_id=sample.id, density_20c_g_ml=density_20c_g_ml))
    return sample


def check_liquid_warnings(records: Records, name: str) -> list[str]:
    """Return the reasons to doubt that this sample is meant to become a check liquid."""
    name, liquids = text.parse_name(name, "The sample ID"), known_densities_by_sample(records)
    sample = sample_named(records, name)
    if sample is None:
        liquid_names = (records.get(SampleRow, sample_id).name for sample_id in liquids)
        return [
            Message(
                "{name!r} is a new sample ID, but it is similar to the name of the check liquid "
                "{other!r}.",
                name=name,
                other=other,
            )
            for other in liquid_names
            if text.lookalike_key(other) == text.lookalike_key(name)
        ]
    facts = []
    if customer := details_of(records, sample.id).customer:
        facts.append(
            Message(
                "Sample {name} belongs to the customer {customer}.", name=name, customer=customer
            )
        )
    if records.latest(CertificateRow.sample_id, sample.id):
        facts.append(Message("Sample {name} has a test certificate.", name=name))
    if not facts or sample.id in liquids:
        return []
    consequence = (
        "A check liquid is a liquid of known density that is measured to check the equipment. A "
        "check liquid does not appear in the review queue or the sample list. If the check "
        "liquid's results differ from its known density, the equipment may be faulty. The results "
        "of other samples will then require review."
    )
    return [*facts, consequence]


def enter_check_liquid(ledger: Ledger, request: CheckLiquidRequest) -> tuple[()]:
    """Set a check liquid's known density, as a change. None of its determinations changes."""
    set_check_liquid(ledger, request)
    return ()


def remove_check_liquid(ledger: Ledger, name: str, reason: str) -> tuple[()]:
    """Make a check liquid an ordinary sample again. None of its determinations changes."""
    sample, reason = find_sample(ledger, name), text.parse_line(reason, "The reason")
    densities = ledger.where(CheckLiquidRow.sample_id, sample.id)
    if not densities:
        raise Refused(
            "The sample “{sample}” is not a check liquid. The control charts show the names of the "
            "check liquids.",
            suggest(Operation.SHOW_CONTROL_CHART),
            sample=sample.name,
        )
    for row in densities:
        ledger.retract(row, reason)
    is_unused = (
        densities[0].recorded_at == sample.recorded_at
        and details_of(ledger, sample.id) == Details()
        and not ledger.latest(RunRow.sample_id, sample.id)
    )
    if is_unused:  # a misspelt name must not become a sample that waits to be measured
        record_handover(ledger, sample.name, HandOverRequest(to=Assignee.NOBODY, comment=reason))
    return ()


def known_densities_by_sample(records: Records) -> dict[int, CheckLiquidRow]:
    """Return the latest known density of each check liquid, by the record ID of its sample."""
    return records.cached(
        known_densities_by_sample,
        lambda: {row.sample_id: row for row in records.all(CheckLiquidRow)},
    )


def out_of_control_charts(records: Records) -> list[Chart]:
    """Return the charts that are out of control. Only a few runs are loaded, for speed."""
    return [
        chart for chart in _build_charts(records, None, 2 * control.RUN_LENGTH) if chart["signal"]
    ]


def control_charts(records: Records, name: str | None = None, *, limit: int = 50) -> list[Chart]:
    """Return the control charts that have points, each for its latest `limit` runs.

    `name` selects one check liquid or item of equipment. The points are in order, oldest first.
    """
    return [with_simulated_flags(records, chart) for chart in _build_charts(records, name, limit)]


def with_simulated_flags(records: Records, chart: Chart) -> Chart:
    """Mark each point of a chart as simulated or not, and return the chart."""
    has_simulator = bool(records.latest(InstrumentRow.simulated, True))  # loading runs is slow
    for point in chart["points"]:
        point["simulated"] = has_simulator and validity.is_simulated(
            records, find_run(records, point["run"])
        )
    return chart


def _build_charts(records: Records, name: str | None, limit: int) -> list[Chart]:
    liquids = {
        records.get(SampleRow, sample_id).name: row
        for sample_id, row in known_densities_by_sample(records).items()
    }
    items = register.list_equipment(records)
    if name is not None:
        name = text.parse_name(name, "The name")
        if name not in liquids and (renamed := register.equipment_named(records, name)):
            name = renamed.name
        if name not in (*liquids, *(item.name for item in items if item.kind in CHARTED_KINDS)):
            raise NotFound(
                "No check liquid, balance, check weight, pycnometer or meter is named {name!r}. "
                "The control charts show the names that you can use.",
                suggest(Operation.SHOW_CONTROL_CHART),
                name=name,
            )
    charts: list[Chart] = []
    for liquid, known in liquids.items():
        if name in (None, liquid):
            charts += _liquid_charts(records, liquid, known, limit)
    for item in items:
        if item.kind == "balance":
            weight_charts = _weight_charts(records, item, limit)
            charts += (chart for chart in weight_charts if name in (None, item.name, chart["name"]))
        elif name in (None, item.name) and item.kind in CHARTED_KINDS:
            build_charts = _water_charts if item.kind == "meter" else _lipkin_charts
            charts += (_fixed_volume_charts if item.glass else build_charts)(records, item, limit)
    return charts


def _liquid_charts(
    records: Records, name: str, liquid: CheckLiquidRow, limit: int
) -> Iterator[Chart]:
    """Yield one chart for each method."""
    runs = charted_runs(records, find_runs(records, sample=name, limit=limit))[::-1]
    for method in METHODS:
        if method_runs := [run for run in runs if run.kind == method.kind]:
            yield liquid_chart(records, name, liquid, method_runs)


def charted_runs(records: Records, runs: Iterable[Run]) -> list[Determination]:
    """Return a check liquid's charted runs. Excluded runs are charted; invalidated runs are not."""
    return [
        run
        for run in runs
        if isinstance(run, Determination)
        and has_density_at_20c(run)
        and not validity.invalidation_reason(records, run)
    ]


def liquid_chart(
    records: Records,
    name: str,
    liquid: CheckLiquidRow,
    runs: Sequence[Determination],
    *,
    is_current: bool = True,
) -> Chart:
    """Return the chart of runs by one method. A current chart has the limits for the next run."""
    default = control.liquid_limits(
        float(liquid.density_20c_g_ml), runs[-1].precision.reproducibility_g_ml
    )

    def limits_from(row: ControlLimitsRow | None) -> Limits:
        return site_limits(records, row) if row else default

    point_limits = [limits_from(limits_of_run(records, liquid.sample_id, run)) for run in runs]
    limits = point_limits[-1]
    if is_current:
        limits = limits_from(next(iter(limit_sets(records, liquid, runs[-1].kind)), None))
    return build_liquid_chart(records, name, runs, limits, point_limits)


def build_liquid_chart(
    records: Records,
    name: str,
    runs: Sequence[Determination],
    limits: Limits,
    point_limits: Sequence[Limits],
) -> Chart:
    """Return the chart of a check liquid's runs, each judged by its own limits."""
    results = (run.finished_result for run in runs)
    points = [
        build_point(records, result, not_none(result.density_20c_g_ml), its_limits)
        for result, its_limits in zip(results, point_limits, strict=True)
    ]
    title = f"Check liquid “{name}”: density by {runs[-1].kind}"
    return build_chart("check-liquid", name, title, "g/mL", limits, points, point_limits)


def has_density_at_20c(run: Determination) -> bool:
    """Return whether a run has a density at 20 °C, where a check liquid's density is known."""
    return bool(run.result) and all(result.density_20c_g_ml for result in run.results)


def _water_charts(records: Records, meter: EquipmentRow, limit: int) -> Iterator[Chart]:
    if checks := water_check.checks_before(records, meter, limit=limit)[::-1]:
        points = [
            build_point(
                records, check, float(check.error_g_ml), Limits(0.0, float(check.limit_g_ml))
            )
            for check in checks
        ]
        title, limits = (
            f"Water checks: error of {meter.name}",
            Limits(0.0, float(checks[-1].limit_g_ml)),
        )
        yield build_chart("meter", meter.name, title, "g/mL", limits, points)


def _fixed_volume_charts(records: Records, pycnometer: EquipmentRow, limit: int) -> Iterator[Chart]:
    if volumes := fixed_volume_steps.valid_calibrations(records, pycnometer):
        first_ml, latest_run = (
            volumes[0].volume_20c_ml,
            VolumeCalibration.load(records, volumes[-1].run_id),
        )
        limits = Limits(first_ml, first_ml * float(latest_run.repeatability_g_ml))
        points = [
            build_point(records, volume, volume.volume_20c_ml, limits)
            for volume in volumes[-limit:]
        ]
        yield build_chart(
            "pycnometer", pycnometer.name, f"Volume of {pycnometer.name}", "mL", limits, points
        )


def _weight_charts(records: Records, balance: EquipmentRow, limit: int) -> Iterator[Chart]:
    by_weight = defaultdict(list)
    for check in reversed(checks_before(records, balance, limit=limit)):
        by_weight[records.get(RunRow, check.run_id).equipment_id].append(check)
    for weight_id, checks in by_weight.items():
        weight = records.get(EquipmentRow, weight_id).name
        # Each point is compared with the limit of its own day. The chart shows the latest limit.
        limits = [Limits(0.0, float(check.limit_mg)) for check in checks]
        points = [
            build_point(records, check, float(check.error_mg), check_limits)
            for check, check_limits in zip(checks, limits, strict=True)
        ]
        title = f"Balance checks: error of {balance.name} with {weight}"
        yield build_chart("check-weight", weight, title, "mg", limits[-1], points)


def _lipkin_charts(records: Records, pycnometer: EquipmentRow, limit: int) -> Iterator[Chart]:
    void_since = register.earliest_void_day(records)
    accepted = [
        line
        for line in calibration_lines.exclude_invalidated(
            records, calibration_lines.list_lines(records, pycnometer)
        )
        if calibration_lines.is_accepted(line)
        and (
            line.performed_on < void_since
            or not validity.invalidation_reason(records, load_run(records, line.run_id))
        )
    ]
    if accepted:
        limits = control.volume_limits(calibration_lines.mid_scale_ml(pycnometer, accepted[0]))
        points = [
            build_point(records, line, calibration_lines.mid_scale_ml(pycnometer, line), limits)
            for line in accepted[-limit:]
        ]
        title = f"Volume of {pycnometer.name} at mid-scale"
        yield build_chart("pycnometer", pycnometer.name, title, "mL", limits, points)
