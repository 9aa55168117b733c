"""Find the laboratory's own uncertainty inputs that apply to a result.

An input applies to the results that are recorded after it, so a new input changes no budget.
"""

from collections.abc import Sequence

from sqlalchemy import select

from daq.methods.uncertainty.budget import SITE_PRECISION, SITE_PRECISION_DOF, Assumptions
from daq.methods.uncertainty.defaults import ASSUMPTIONS
from daq.methods.vcf.aromatics import AROMATICS
from daq.runs.run import Run
from daq.runs.validity import is_simulated
from db.records import MAX_RECORD_ID, Records
from db.rows import not_none
from db.schema import UncertaintyInputRow

Runs = Sequence[Run]

_ALL_IDS = select(UncertaintyInputRow.id).order_by(UncertaintyInputRow.id)


def precision_key(method: str) -> str:
    """Return the stored key of a test method's measured precision."""
    return f"{SITE_PRECISION}:{method}"


def input_entries(records: Records, before: int = MAX_RECORD_ID) -> list[UncertaintyInputRow]:
    """Return the entries before a record, oldest first, with those that were entered in error."""
    with records.untracked():  # a new entry is never before an existing result
        rows = records.cached(input_entries, lambda: records.rows(UncertaintyInputRow, _ALL_IDS))
    return [row for row in rows if row.id < before]


def inputs_in_use(records: Records, before: int = MAX_RECORD_ID) -> dict[str, UncertaintyInputRow]:
    """Return the laboratory's own inputs by their stored keys, as they were before a record."""
    valid = (row for row in input_entries(records, before) if not records.retraction_of(row))
    latest = {row.key: row for row in valid}
    return {key: row for key, row in latest.items() if row.standard_uncertainty is not None}


def measured_at(runs: Runs) -> int:
    """Return the record ID that fixes the inputs of a budget. A data correction keeps this ID."""
    return max(run.results[0].id for run in runs)


def inputs_of(records: Records, runs: Runs) -> dict[str, UncertaintyInputRow]:
    """Return the own inputs of a calibration or of replicates, by their keys in a budget."""
    in_use = inputs_in_use(records, measured_at(runs))
    inputs = {key: row for key, row in in_use.items() if key in ASSUMPTIONS}
    precision = in_use.get(precision_key(runs[0].record.kind))
    # A check liquid is an aromatic, and says nothing about a viscous or a volatile product.
    if (
        precision
        and runs[0].record.product in AROMATICS
        and (not precision.simulated or all(is_simulated(records, run) for run in runs))
    ):
        inputs[SITE_PRECISION] = precision
    return inputs


def assumptions_of(records: Records, runs: Runs) -> Assumptions:
    """Return the standard uncertainties for a calibration's or a sample's budget."""
    inputs = inputs_of(records, runs)
    own = {key: float(not_none(row.standard_uncertainty)) for key, row in inputs.items()}
    if SITE_PRECISION in inputs:
        own[SITE_PRECISION_DOF] = not_none(inputs[SITE_PRECISION].dof)
    return {**ASSUMPTIONS, **own}
