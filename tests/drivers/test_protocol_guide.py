"""The example in docs/adding-a-protocol.md must pass the tests that the guide tells you to run."""

import ast
import re
import sys
from pathlib import Path
from types import ModuleType

import pytest

from drivers import protocols, settings
from tests.drivers import test_contract, test_frames

GUIDE = (Path(__file__).parents[2] / "docs" / "adding-a-protocol.md").read_text("utf-8")


@pytest.fixture(autouse=True)
def _follow_the_guide(monkeypatch):
    """Create the module from the guide's code, register it, and add the guide's frame."""
    module = ModuleType("drivers.protocols.acme")
    exec("\n".join(re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL)), vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    for registry in (protocols, settings):
        monkeypatch.setattr(registry, "NAMES", (*registry.NAMES, "acme"))
    frame = ast.literal_eval(re.search(r'`"acme": (b".*?")`', GUIDE)[1])
    monkeypatch.setitem(test_frames.FRAMES, "acme", frame)


@pytest.mark.parametrize(
    "check",
    [
        test_frames.test_a_negative_value_keeps_its_sign_and_digits,
        test_frames.test_fixed_width_frame_with_a_lost_or_added_character_is_rejected,
        test_contract.test_readings_are_fresh_marked_replayable_and_only_queries_are_sent,
        test_contract.test_balance_reports_instability_overload_and_tare,
    ],
)
def test_example_protocol_passes_the_shared_tests(check):
    check("acme")
