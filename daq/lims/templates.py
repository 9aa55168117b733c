"""The header rows of the blank spreadsheet templates."""

from daq.cargo import custom_product_sheets, tank_columns
from daq.cargo.reports import gaugings
from daq.lims import work_list
from daq.spreadsheets import bench, meter_results
from daq.tanks import voyages

TEMPLATE_COLUMNS = {
    "bench": bench.COLUMNS,
    "meter": meter_results.TEMPLATE,
    "work-list": work_list.COLUMNS,
    "tanks": tank_columns.TEMPLATE,
    "cargo": gaugings.TEMPLATE,
    "voyages": voyages.COLUMNS,
    "densities": custom_product_sheets.DENSITY_COLUMNS,
    "blend": custom_product_sheets.BLEND_COLUMNS,
}


def template_header(kind: str) -> list[str]:
    """Return a template's header. Without its unit, a share would look like a volume."""
    return [
        f"{column.name} (%)" if column.units == ("%",) else column.name
        for column in TEMPLATE_COLUMNS[kind]
    ]
