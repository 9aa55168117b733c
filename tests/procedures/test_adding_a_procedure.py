"""Follow docs/adding-a-procedure.md in a copy of the source, and verify the result."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "adding-a-procedure.md").read_text("utf-8")
RUN_COMMANDS = """
import shlex, sys
from daq.cli.main import main
for command in sys.argv[1:]:
    assert main([*shlex.split(command), "--json"]) == 0, command
"""


def replace_once(path, old, new):
    text = path.read_text("utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), "utf-8")


def test_following_the_guide_gives_a_verified_certificate(manual_lab, tmp_path):
    source = tmp_path / "source"
    for package in ("daq", "db", "drivers", "config"):
        shutil.copytree(ROOT / package, source / package)
    kind, arithmetic, version, step, module = re.findall("```python\n(.*?)```", PAGE, re.S)
    replace_once(source / "daq/equipment/kinds.py", "KINDS = {\n", f"KINDS = {{\n{kind}")
    (source / "daq/procedures/tester.py").write_text(module, "utf-8")
    (source / "daq/methods/tester.py").write_text(arithmetic, "utf-8")
    registry = source / "daq/methods/registry.py"
    replace_once(registry, "\nT = TypeVar", "from daq.methods import tester\n\nT = TypeVar")
    replace_once(registry, '    "displacement/1"', f'{version}    "displacement/1"')
    replace_once(
        source / "daq/verification/readings.py", "STEP_UNITS = {\n", f"STEP_UNITS = {{\n{step}"
    )
    procedures = source / "daq/procedures/__init__.py"
    replace_once(
        procedures, "from daq.runs", "from daq.procedures.tester import ByTester\nfrom daq.runs"
    )
    replace_once(procedures, "    ByMeter,\n", "    ByMeter,\n    ByTester,\n")

    commands = [*re.findall("^pycnolab (.*)", PAGE, re.M), "trace C-000001"]
    commands.append(f"verify {shlex.quote(str(manual_lab / 'certificates' / 'C-000001.pdf'))}")
    process = subprocess.run(
        [sys.executable, "-c", RUN_COMMANDS, *commands],
        cwd=source,
        capture_output=True,
        check=False,
    )
    assert process.returncode == 0, process.stderr + process.stdout[-2000:]
    *_, traced, verified = map(json.loads, process.stdout.splitlines())
    stated = verified["certificate"]
    assert (stated["method"], stated["density_20c_g_ml"]) == ("tester", "0.8668")
    assert stated["expanded_uncertainty_g_ml"] == "0.00023"  # 1.96 × 0.0002 / √3
    assert "tester 0.8668" in json.dumps(traced)
