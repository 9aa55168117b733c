"""Sentences of advice that several findings share.

The sentences do not name the determination, so that the same finding on duplicates is merged and
is printed once.
"""

from daq.messages import Message, Operation, sentences, suggest
from daq.runs.history import RunHistory

JUSTIFY = (
    "If the result is valid, a reviewer can justify this warning (record why the result can be "
    "used)."
)
HOW_TO_MEASURE_AGAIN = Message(
    "To replace the result, exclude the determination and measure the sample again.",
    suggest(Operation.EXCLUDE_RUN),
)


def how_to_replace(run: RunHistory) -> Message:
    """Return the sentences that say how to replace a run.

    A second run alone clears no finding, because the first run still counts.
    """
    if not run.result:
        return Message("To replace the readings, abandon the run and start a new run.")
    if run.sample:
        return HOW_TO_MEASURE_AGAIN
    if run.equipment.kind == "pycnometer":
        new_run = Message(
            "To replace the calibration, recalibrate {pycnometer}.",
            suggest(Operation.CALIBRATE, run.equipment.name),
            pycnometer=run.equipment.name,
        )
    else:
        new_run = Message("To replace the check, perform a new check of the same instrument.")
    measure_again = Message(
        "Then exclude the determinations that depend on {run}, and measure their samples again.",
        run=run.name,
    )
    return sentences(new_run, measure_again)


def how_to_repeat_filling(run: RunHistory, filling: int) -> Message:
    """Return the sentences that say how to replace a filling. Filling 0 is the empty weighing."""
    if run.result and (filling or not run.sample):
        return how_to_replace(run)
    action = suggest(Operation.REPEAT_STEP, run.name, filling=filling)
    if filling:
        return Message(
            "To replace the readings, repeat filling {number} of the pycnometer: fill and measure "
            "the pycnometer again.",
            action,
            number=filling,
        )
    # Emptying the pycnometer in the middle of a filling would lose that filling.
    repeat = Message(
        "To replace the reading, first finish the remaining steps. Then clean and dry the "
        "pycnometer, and repeat the empty weighing (listed as filling 0)."
        if run.sample
        else "To replace the reading, repeat the empty weighing (listed as filling 0) before you "
        "fill the pycnometer again. The pycnometer must be clean and dry.",
        action,
    )
    if not run.result:
        return repeat
    # A step cannot be repeated once a document or a conversion cites the result.
    if_used = Message(
        "If a test certificate or a cargo quantity already uses the result, exclude the "
        "determination from the sample's result. Then measure the sample again.",
        suggest(Operation.EXCLUDE_RUN),
    )
    return sentences(repeat, if_used)
