"""Calculate, set and list the control limits from a check liquid's own results."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from pydantic import Field
from typing_extensions import TypedDict

from daq.lab import text
from daq.lab.errors import InvalidFields, Refused
from daq.lab.local_time import recorded_on
from daq.lab.requests import Day, Detail, Name, ReasonRequest, RequestModel
from daq.messages import Message
from daq.methods import control, precision
from daq.quality.chart_views import Chart
from daq.quality.charts import build_liquid_chart, with_simulated_flags
from daq.quality.liquid_results import LiquidResults, find_check_liquid, liquid_results
from daq.quality.site_limits import limit_sets, site_limits
from daq.runs.sample_lookup import find_sample
from db.ledger import Ledger
from db.records import Records
from db.schema import CheckLiquidRow, ControlLimitsRow

MAX_RUNS = 200
MIN_DAYS = 10
MIN_DISTINCT_VALUES = 6


class NotEnoughResults(Refused):
    """A check liquid's results are too few, or too alike, for statistics."""


class LiquidPeriodRequest(RequestModel):
    """Selects the results of a check liquid. At most the latest 200 runs of the period are used."""

    name: Name = Field(title="Check liquid", description="The sample ID of the check liquid")
    method: Name | None = Field(
        None,
        title="Test method",
        description="The test method, such as pycnometer. Default: the method of the latest result",
    )
    since: Day | None = Field(None, title="First date", description="The first date of the results")
    until: Day | None = Field(None, title="Last date", description="The last date of the results")


class SetLimitsRequest(LiquidPeriodRequest):
    """The results from which new control limits are calculated."""

    comment: Detail | None = Field(
        None, title="Comment", description="A comment, which is kept with the limits"
    )


class RemoveLimitsRequest(ReasonRequest):
    """A set of control limits that was entered in error."""

    name: Name = Field(title="Check liquid", description="The sample ID of the check liquid")
    method: Name | None = Field(
        None,
        title="Test method",
        description="The test method. Default: the method of the limits that were set last",
    )


class SignificanceView(TypedDict):
    """A statistical test at 95 % confidence."""

    statistic: float
    critical_value: float
    significant: bool


class LimitsView(TypedDict):
    """Control limits, with the statistics of the results that they come from. All are in g/mL.

    `precision_test` is the chi-squared test against R. `bias_test` is Student's t test.
    """

    sample: str
    method: str
    count: int
    first_date: date
    last_date: date
    simulated: bool
    known_density: Decimal
    mean: float
    standard_deviation: float
    warning: tuple[float, float]
    action: tuple[float, float]
    mean_moving_range: float
    moving_range_warning: float
    ewma_warning: tuple[float, float]
    ewma_action: tuple[float, float]
    site_precision: float
    reproducibility: Decimal
    precision_test: SignificanceView
    bias: float
    bias_test: SignificanceView


class ProposedLimits(LimitsView):
    """Limits that are calculated from the results, with any reasons to doubt those results."""

    warnings: list[str]


class LimitSet(LimitsView):
    """A stored set of limits. `ended_on` is null while the set is in use."""

    set_by: str
    set_on: date
    ended_on: date | None
    comment: str | None
    removal_reason: str | None


def select_results(records: Records, request: LiquidPeriodRequest) -> LiquidResults:
    """Return enough results for statistics, all since the known density was last changed."""
    if request.since and request.until and request.since > request.until:
        raise InvalidFields({"until": Message("The last date must not be before the first date.")})
    liquid = find_check_liquid(records, request.name)
    groups = liquid_results(records, request.name, request.since, request.until, MAX_RUNS)
    current = [
        group
        for group in groups
        if group.liquid == liquid and request.method in (None, group.method)
    ]
    count = len(current[-1].runs) if current else 0
    if count < control.MIN_RESULTS:
        raise NotEnoughResults(
            "At least {minimum} results of the check liquid “{name}” are needed. Results that can "
            "be used: {count}. Measure the check liquid on more days. Only results from one test "
            "method and from the selected period are counted. If the liquid's known density was "
            "changed, the results from before that change are not counted.",
            minimum=control.MIN_RESULTS,
            name=request.name,
            count=count,
        )
    if not current[-1].summary.standard_deviation:
        raise NotEnoughResults(
            "All results of the check liquid “{name}” are equal, so their scatter cannot be "
            "calculated. Record the readings with all their digits, and measure again.",
            name=request.name,
        )
    return current[-1]


def _limits_row(records: Records, results: LiquidResults, comment: str | None) -> ControlLimitsRow:
    summary = results.summary
    return ControlLimitsRow(
        check_liquid_id=results.liquid.id,
        method=results.method,
        first_day=results.days[0],
        last_day=results.days[-1],
        results=summary.size,
        mean_g_ml=summary.mean,
        standard_deviation_g_ml=summary.standard_deviation,
        mean_moving_range_g_ml=summary.mean_moving_range,
        ewma_action_g_ml=control.ewma_action_distance(summary),
        reproducibility_g_ml=results.runs[-1].precision.reproducibility_g_ml,
        simulated=results.is_simulated(records),
        comment=comment,
    )


def propose_limits(records: Records, request: LiquidPeriodRequest) -> ProposedLimits:
    """Calculate limits without setting them."""
    results = select_results(records, request)
    row = _limits_row(records, results, None)
    view = _limits_view(records, results.name, row)
    return {**view, "warnings": list(_warnings(results, view, site_limits(records, row)))}


def proposal_chart(records: Records, request: LiquidPeriodRequest) -> Chart:
    """Return the chart of the selected results, judged by the limits that they give."""
    results = select_results(records, request)
    limits = site_limits(records, _limits_row(records, results, None))
    runs = results.runs
    chart = build_liquid_chart(records, results.name, runs, limits, [limits] * len(runs))
    return with_simulated_flags(records, {**chart, "signal": None})


def _warnings(
    results: LiquidResults, view: LimitsView, limits: control.SiteLimits
) -> Iterator[str]:
    if len(results.days) < MIN_DAYS:
        yield Message(
            "The results are from fewer than {minimum} different days. The limits may be too "
            "narrow, because they omit the changes from day to day.",
            minimum=MIN_DAYS,
        )
    if len(set(results.values_g_ml)) < MIN_DISTINCT_VALUES:
        yield Message(
            "The results have fewer than {minimum} different values. The readings have too few "
            "digits to show the true scatter.",
            minimum=MIN_DISTINCT_VALUES,
        )
    pairs = zip(results.runs, results.values_g_ml, strict=True)
    if outliers := [run.name for run, value in pairs if limits.state(value) == "action"]:
        yield Message(
            "These determinations are beyond an action limit: {runs}. If you find a cause, exclude "
            "the determination and calculate the limits again.",
            runs=", ".join(outliers),
        )
    if view["precision_test"]["significant"]:
        yield Message(
            "The results scatter significantly more than the test method's reproducibility limit "
            "allows. Find the cause before you use these results."
        )
    if view["bias_test"]["significant"]:
        yield Message(
            "The mean differs significantly from the known density, by {bias:+.6f} g/mL. Compare "
            "this difference with the uncertainty of the known density, and check the equipment.",
            bias=view["bias"],
        )
    if "action" in map(limits.default.state, limits.action):
        yield Message(
            "The calculated action limits extend beyond the default action limits. An action "
            "limit is the line on a control chart beyond which a result is out of control. The "
            "default action limits always apply too, so a result outside them will still be out "
            "of control."
        )
    if view["simulated"]:
        yield Message("Some or all of the results are simulated.")


def set_limits(ledger: Ledger, request: SetLimitsRequest) -> None:
    """Store new limits. No finding changes, because the limits judge only later results."""
    comment = text.parse_optional(request.comment, "The comment")
    results = select_results(ledger, request)
    row = _limits_row(ledger, results, comment)
    in_use = limit_sets(ledger, results.liquid, results.method)[:1]
    if [earlier.data_values for earlier in in_use] != [row.data_values]:
        ledger.add(row)


def remove_limits(ledger: Ledger, request: RemoveLimitsRequest) -> tuple[()]:
    """Mark the latest set as entered in error. The previous limits then judge its results."""
    reason = text.parse_line(request.reason, "The reason")
    rows = ledger.where(
        ControlLimitsRow.check_liquid_id, find_check_liquid(ledger, request.name).id
    )
    if not (rows := [row for row in rows if request.method in (None, row.method)]):
        raise Refused(
            "The check liquid “{name}” uses the default control limits, so there are no limits to "
            "remove.",
            name=request.name,
        )
    ledger.retract(rows[-1], reason)
    return ()


def list_limit_sets(records: Records, name: str) -> list[LimitSet]:
    """Return every set of limits that a check liquid has had, newest first."""
    sample_id, name = find_check_liquid(records, name).sample_id, find_sample(records, name).name
    known = records.where(CheckLiquidRow.sample_id, sample_id)
    sets: list[LimitSet] = []
    for liquid, next_liquid in zip(known, [*known[1:], None], strict=True):
        rows = records.without_corrections.where(ControlLimitsRow.check_liquid_id, liquid.id)
        for row in rows:
            removal = records.retraction_of(row)
            later = [
                other for other in limit_sets(records, liquid, row.method) if other.id > row.id
            ]
            end = removal or (later[-1] if later else next_liquid)
            sets.append(
                {
                    **_limits_view(records, name, row),
                    "set_by": row.operator,
                    "set_on": recorded_on(records, row),
                    "ended_on": recorded_on(records, end) if end else None,
                    "comment": row.comment,
                    "removal_reason": removal.reason if removal else None,
                }
            )
    return sets[::-1]


def _limits_view(records: Records, name: str, row: ControlLimitsRow) -> LimitsView:
    known_g_ml = records.get(CheckLiquidRow, row.check_liquid_id).density_20c_g_ml
    limits = site_limits(records, row)
    summary = precision.Summary(
        row.results, row.mean_g_ml, row.standard_deviation_g_ml, row.mean_moving_range_g_ml
    )
    return {
        "sample": name,
        "method": row.method,
        "count": row.results,
        "first_date": row.first_day,
        "last_date": row.last_day,
        "simulated": row.simulated,
        "known_density": known_g_ml,
        "mean": summary.mean,
        "standard_deviation": summary.standard_deviation,
        "warning": limits.warning,
        "action": limits.action,
        "mean_moving_range": summary.mean_moving_range,
        "moving_range_warning": limits.moving_range_warning,
        "ewma_warning": limits.ewma_warning,
        "ewma_action": limits.ewma_action,
        "site_precision": summary.site_precision,
        "reproducibility": row.reproducibility_g_ml,
        "precision_test": _significance_view(
            precision.compare_precision(summary, float(row.reproducibility_g_ml))
        ),
        "bias": summary.mean - float(known_g_ml),
        "bias_test": _significance_view(precision.compare_mean(summary, float(known_g_ml))),
    }


def _significance_view(test: precision.Significance) -> SignificanceView:
    return {
        "statistic": test.statistic,
        "critical_value": test.critical_value,
        "significant": test.is_significant,
    }


def describe_limits(view: LimitsView) -> list[tuple[str, str]]:
    """Return the labels and values that the terminal and the web interface show."""

    def between(limits: tuple[float, float]) -> str:
        return f"{limits[0]:.6f} to {limits[1]:.6f} g/mL"

    scatter, bias = view["precision_test"], view["bias_test"]
    precision_text = (
        "{value:.6f} g/mL. The site precision (this laboratory's long-term scatter) is "
        "significantly worse than the method's reproducibility limit, R = {limit} g/mL (χ² = "
        "{statistic:.1f}, critical value {critical_value:.1f})."
        if scatter["significant"]
        else "{value:.6f} g/mL. The site precision (this laboratory's long-term scatter) meets "
        "the method's reproducibility limit, R = {limit} g/mL (χ² = {statistic:.1f}, "
        "critical value {critical_value:.1f})."
    )
    bias_text = (
        "{value:+z.6f} g/mL. The bias is significant (t = {statistic:z.2f}, critical value "
        "{critical_value:.2f}). The scatter of the results does not explain this difference from "
        "the known density."
        if bias["significant"]
        else "{value:+z.6f} g/mL. The bias is not significant (t = {statistic:z.2f}, critical "
        "value {critical_value:.2f}). The scatter of the results can explain this difference "
        "from the known density."
    )
    results = f"{view['count']} by {view['method']}, {view['first_date']} to {view['last_date']}"
    return [
        ("Results used", results + " (simulated)" * view["simulated"]),
        ("Mean", f"{view['mean']:.6f} g/mL"),
        ("Standard deviation (s)", f"{view['standard_deviation']:.6f} g/mL"),
        ("Warning limits (2 s)", between(view["warning"])),
        ("Action limits (3 s)", between(view["action"])),
        ("EWMA action limits", between(view["ewma_action"])),
        ("Moving-range warning limit", f"{view['moving_range_warning']:.6f} g/mL"),
        (
            "Site precision (2.77 s)",
            precision_text.format(
                value=view["site_precision"], limit=view["reproducibility"], **scatter
            ),
        ),
        ("Bias (mean minus known density)", bias_text.format(value=view["bias"], **bias)),
    ]
