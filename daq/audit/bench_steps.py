"""The steps of a run for the interfaces, with the rule that only a reviewer removes a finding.

The engine cannot apply that rule itself, because test certificates are in a higher layer.
"""

from collections.abc import Callable
from functools import partial

from daq.engine import between_steps, steps
from daq.lab.folder import Lab
from daq.runs.run import Run
from db.ledger import Ledger


def _store_as_change(lab: Lab, change: Callable[[Ledger], list[Run] | None]) -> None:
    # This module is slow to import, and few steps need it.
    from daq.cargo.status_changes import store_staged

    store_staged(lab, change)


perform_step = partial(steps.perform_step, store_as_change=_store_as_change)
check_zero = partial(between_steps.check_zero, store_as_change=_store_as_change)
