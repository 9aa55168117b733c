"""SENAITE's rules for correcting a result, and the advice that follows from them.

A file cannot overwrite or retract a result. Before SENAITE verifies a result, a person retracts
each analysis. After that, a person invalidates the sample, and SENAITE creates a retest with a new
ID. SENAITE's automatic import never reads a file twice, so each attempt needs a new file.
"""

import re
from collections.abc import Iterable

from daq.lab.errors import Refused
from daq.messages import Message, sentences

WRITE_FOR_RETEST = "SENAITE then creates a retest. Write a LIMS file with the ID of that retest."
INVALIDATE_ADVICE = "If a wrong result is already verified in SENAITE, invalidate the sample there."
_RETEST_SUFFIX = re.compile(r"-R[0-9]{2,4}$")


def retract_advice(keywords: Iterable[str]) -> str:
    """Return how to remove a wrong result that SENAITE has not verified."""
    return Message(
        "If a wrong result is not yet verified in SENAITE, retract the result manually in each of "
        "these analyses: {keywords}.",
        keywords=", ".join(keywords),
    )


def require_retest_of(sample: str, retest: str) -> None:
    """Refuse an ID that is not of a retest of the sample, so that no other sample gets a result."""
    base = _RETEST_SUFFIX.sub("", sample)
    if retest.startswith(base) and _RETEST_SUFFIX.fullmatch(retest.removeprefix(base)):
        return
    problem = Message(
        "{retest} is not a retest of the certificate's sample, {sample}. A retest's ID has the "
        "form {base}-R01.",
        retest=retest,
        sample=sample,
        base=base,
    )
    advice = "If your SENAITE names retests differently, enter the result in SENAITE manually."
    raise Refused(sentences(problem, advice)).about_field("retest")
