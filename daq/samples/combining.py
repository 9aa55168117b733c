"""Combine a sample's determinations by one method into one result."""

from collections.abc import Sequence

from daq.methods.run_inputs import CalculatedRun
from daq.methods.sample_result import SampleResult
from daq.procedures.determination import Determination
from daq.runs.own_uncertainties import assumptions_of
from db.records import Records
from db.schema import DeterminationRow


def combine_runs(
    records: Records,
    runs: Sequence[Determination],
    results: Sequence[DeterminationRow] | None = None,
) -> SampleResult:
    """Return the combined result. `results` are used in place of the runs' current results.

    With `results`, the inputs of the first run are used for all of them, and the combined result
    has no uncertainty budget.
    """
    if results is None:
        return SampleResult(
            [run.calculated(records) for run in runs], assumptions_of(records, runs)
        )
    inputs = runs[0].inputs(records, None)
    return SampleResult([CalculatedRun(inputs, vars(result)) for result in results])
