"""Sentences of advice that several findings share.

The sentences do not name the determination, so that the same finding on duplicates is merged and
is printed once.
"""

from daq.runs.history import History

JUSTIFY = "If the result is valid, a reviewer must justify this warning."
MEASURE_AGAIN = (
    "exclude the determination with `pycnolab sample exclude RUN --reason TEXT` "
    "and measure the sample again"
)


def replace_run(run: History) -> str:
    """Return the clause that says how to replace a run.

    A second run alone clears no finding, because the first run still counts.
    """
    if not run.result:
        return "abandon the run and start a new run"
    if run.sample:
        return MEASURE_AGAIN
    is_calibration = run.equipment.kind == "pycnometer"
    new_run = f"calibrate {run.equipment.name} again" if is_calibration else "do a new check"
    return (
        f"{new_run}, exclude the determinations that depend on {run.name}, "
        "and measure their samples again"
    )


def repeat_filling(run: History, filling: int) -> str:
    """Return the clause that says how to replace one filling. Filling 0 is the empty weighing."""
    if run.result:
        return replace_run(run)
    steps = f"filling {filling}" if filling else "the empty weighing (filling 0)"
    return f"repeat {steps} with `pycnolab repeat {run.name} --filling {filling} --reason TEXT`"
