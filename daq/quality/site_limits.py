"""Find the control limits that a laboratory set from its own results of a check liquid."""

from daq.methods import control
from daq.procedures.determination import Determination
from db.records import MAX_RECORD_ID, Records
from db.schema import CheckLiquidRow, ControlLimitsRow


def known_density_at(records: Records, sample_id: int, record_id: int) -> CheckLiquidRow:
    """Return the known density when a record was added. A later one may be a new bottle's."""
    known = records.where(CheckLiquidRow.sample_id, sample_id)
    return next((row for row in reversed(known) if row.id < record_id), known[0])


def limit_sets(
    records: Records, liquid: CheckLiquidRow, method: str, before: int = MAX_RECORD_ID
) -> list[ControlLimitsRow]:
    """Return the sets of limits for one known density and test method, newest first.

    Sets that were entered in error are omitted.
    """
    with records.untracked():  # a new set never applies to an earlier result
        rows = records.without_corrections.where(ControlLimitsRow.check_liquid_id, liquid.id)
    return [
        row
        for row in reversed(rows)
        if row.id < before and row.method == method and not records.retraction_of(row)
    ]


def limits_of_run(records: Records, sample_id: int, run: Determination) -> ControlLimitsRow | None:
    """Return the set of limits that judges a determination, or None if the defaults apply.

    A set does not apply to older work that is imported after the set was saved.
    """
    first_id = run.results[0].id
    rows = limit_sets(records, known_density_at(records, sample_id, first_id), run.kind, first_id)
    return next((row for row in rows if row.last_day <= run.day), None)


def site_limits(
    records: Records, row: ControlLimitsRow, *, as_deviations: bool = False
) -> control.SiteLimits:
    """Return stored limits, as densities or as differences from the known density."""
    known_g_ml = float(records.get(CheckLiquidRow, row.check_liquid_id).density_20c_g_ml)
    origin_g_ml = known_g_ml if as_deviations else 0.0
    return control.SiteLimits(
        row.mean_g_ml - origin_g_ml,
        3 * row.standard_deviation_g_ml,
        row.ewma_action_g_ml,
        row.mean_moving_range_g_ml,
        control.liquid_limits(known_g_ml - origin_g_ml, row.reproducibility_g_ml),
    )
