"""Test an installed copy outside the checkout. Run this with that installation's Python."""

import json
import subprocess
import sys
import tempfile
import warnings
from decimal import Decimal
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import daq
from daq import open_instrument, open_lab, vcf, verify_certificate

CHECKOUT, INSTALLED = Path(__file__).resolve().parents[1], Path(daq.__file__).parents[1]
COMMAND = Path(sys.executable).with_name("pycnolab")


def check_files():
    assert INSTALLED != CHECKOUT
    places = {
        "daq": "daq",
        "db": "db",
        "drivers": "drivers",
        "config": "daq/_config",
        "docs": "daq/_docs",
    }
    missing = [
        path
        for source, place in places.items()
        for path in (CHECKOUT / source).rglob("*.*")
        if path.suffix != ".pyc"
        and path.name != "launch.py"  # installed beside the packages, as the command's entry
        and not (INSTALLED / place / path.relative_to(CHECKOUT / source)).is_file()
    ]
    assert not missing, missing


def check_commands(scratch):
    def run(*arguments):
        return json.loads(subprocess.check_output([COMMAND, *arguments, "--json"], cwd=scratch))

    assert run("demo", "--lab", "demo")["verified"]
    assert run("selftest")["ok"]
    made = run("certificate", "checker", "--lab", "demo")
    page = Path(scratch, made["path"]).read_text("utf-8")
    assert made["fingerprints"][0] in page
    assert "crypto.subtle.verify" in page
    assert run("lims", "changes", "--lab", "demo")["changes"][0]["certificate"] == "C-000001"
    assert "[instruments.balance]" in Path(run("init", "--lab", "new")["settings"]).read_text()


def check_python(scratch):
    """Test the Python API on the demonstration lab and on the worked example of ASTM D1555M."""
    warnings.filterwarnings("ignore", category=daq.ResultWarning)  # all here is simulated
    tank = vcf(product="PX", temperature="31.7C", base="15C", volume="35129L", density="0.8646")
    assert round(tank.weight_vacuo, 3) == 29868.711
    folder, trust = Path(scratch, "demo"), Path(scratch, "lab.pem")
    trust.write_bytes(subprocess.check_output([COMMAND, "certificate", "key", "--lab", folder]))
    checked = verify_certificate(folder / "certificates" / "C-000001.pdf", trust=trust)
    assert checked.confirmed
    with open_lab(folder) as lab:
        assert lab.sample(checked.certificate.sample).reported_g_ml == Decimal("0.8668")
    command = [COMMAND, "simulate", "mt-sics", "--value", "28.5826"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as simulator:
        try:
            with open_instrument("mt-sics", simulator.stdout.readline().strip()) as balance:
                assert balance.read().value == Decimal("28.5826")
        finally:
            simulator.terminate()


def check_server(scratch):
    command = [COMMAND, "serve", "--demo", "--port", "0", "--lab", "served", "--json"]
    with subprocess.Popen(command, cwd=scratch, stdout=subprocess.PIPE) as server:
        try:
            url = json.loads(server.stdout.readline())["url"]
            for path in ("/", "/docs", "/api/health", "/static/bench.js", "/static/style.css"):
                assert build_opener(ProxyHandler({})).open(url + path, timeout=60).status == 200
        finally:
            server.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        check_files()
        check_commands(folder)
        check_python(folder)
        check_server(folder)
    print("The installed copy has all its files, and its commands, Python API and server work.")
