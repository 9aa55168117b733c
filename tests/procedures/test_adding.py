"""docs/adding-a-procedure.md is followed, in a copy of the source."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "adding-a-procedure.md").read_text("utf-8")


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), "utf-8")


def test_one_module_and_two_lines_lead_to_a_verified_certificate(manual_lab, tmp_path):
    source = tmp_path / "source"
    for package in ("daq", "db", "drivers", "config"):
        shutil.copytree(ROOT / package, source / package)
    kind, module = re.findall("```python\n(.*?)```", PAGE, re.S)
    edit(source / "daq/equipment/kinds.py", "KINDS = {\n", f"KINDS = {{\n{kind}")
    (source / "daq/procedures/tester.py").write_text(module, "utf-8")
    table = source / "daq/procedures/__init__.py"
    edit(table, "from daq.runs", "from daq.procedures.tester import ByTester\nfrom daq.runs")
    edit(table, "BalanceCheck)", "BalanceCheck, ByTester)")

    def pycnolab(*arguments):
        command = [sys.executable, "-m", "daq", *arguments, "--json"]
        done = subprocess.run(command, cwd=source, capture_output=True, check=False)
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout)

    *_, issued = (pycnolab(*shlex.split(each)) for each in re.findall("^pycnolab (.*)", PAGE, re.M))
    stated = pycnolab("verify", issued["path"])["certificate"]
    assert (stated["method"], stated["density_20c_g_ml"]) == ("tester", "0.8668")
    assert stated["expanded_uncertainty_g_ml"] == "0.00023"  # 1.96 × 0.0002 / √3
    assert "tester 0.8668" in json.dumps(pycnolab("trace", issued["number"]))
