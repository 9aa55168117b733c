"""A lab of each released format must open, verify and accept new work. The files never change."""

import re
from pathlib import Path

import pytest

from db.store import FORMAT
from tests.audit.full_lab import REVIEWER, TANK
from tests.operator_actions import TOLUENE, perform_steps, step_arguments

BACKUPS = sorted((Path(__file__).parents[1] / "data").glob("lab-format-*.zip"))


def test_current_format_has_a_fixture_lab():
    assert BACKUPS[-1].name == f"lab-format-{FORMAT}.zip"


@pytest.mark.parametrize("backup", BACKUPS, ids=lambda path: path.stem)
def test_released_lab_opens_verifies_and_accepts_new_work(cli, folder, backup, monkeypatch):
    last = 2 if backup == BACKUPS[0] else 3  # later labs also have an asphalt certificate
    cli("restore", backup, "--last-certificate", f"C-{last}")
    trust = folder / "lab.pem"
    trust.write_text(cli("certificate", "key").out)
    verified = cli(
        "verify", folder / "certificates" / "C-000002.pdf", "--trust", trust, "--json"
    ).json
    assert verified["certificate"]["details"] == {"customer": "Δείγμα Shipping"}
    assert "'S S    29.408" in cli("trace", "V-1").out
    weight_kg = cli("vcf", "--certificate", "C-000002", *TANK, "--json").json["weight_vacuo"]
    assert weight_kg == pytest.approx(35129 * 0.98253 * 0.8668 / 0.99470, rel=1e-5)

    settings = folder / "lab.toml"  # its simulators are no longer running
    settings.write_text(
        re.sub("protocol = .*\nport = .*", 'protocol = "manual"', settings.read_text())
    )
    (left_open,) = cli("runs", "--open", "--json").json["runs"]
    in_p_102 = {"empty_g": "29.4086", "filled_g": "37.9445", "left": "5.78", "right": "5.78"}
    perform_steps(
        cli, left_open["run"], step_arguments(TOLUENE | in_p_102), "--accept", "years have passed"
    )
    monkeypatch.setenv("PYCNOLAB_PASSWORD", REVIEWER.password)
    issued = cli("certificate", "issue", "TK-405", "--operator", REVIEWER.name, "--json").json
    assert (issued["number"], issued["density_20c_g_ml"]) == (f"C-00000{last + 1}", "0.8668")
    assert cli("verify", "--against", backup, "--trust", trust, "--json").json["ok"]


def test_certificates_with_evidence_format_1_still_verify(cli, folder, tmp_path):
    cli("restore", BACKUPS[0].with_name("certificates-evidence-1.zip"))
    trust = tmp_path / "lab.pem"
    trust.write_text(cli("certificate", "key").out)
    assert cli("verify", "--trust", trust, "--json").json["ok"]
    summaries = []
    for pdf in sorted((folder / "certificates").iterdir()):
        elsewhere = ("--lab", tmp_path / "none")
        verified = cli("verify", pdf, "--trust", trust, *elsewhere, "--json").json["certificate"]
        summaries.append(
            (verified["sample"], verified["replicates"]["taken"], verified["density_20c_g_ml"])
        )
        assert all(
            determination["run"] in cli("trace", pdf).out
            for determination in verified["determinations"]
        )
    assert summaries == [
        ("TK-402", "mean", "0.8668"),
        ("TK-402", "mean", "0.8668"),
        ("HY-1", "mean", "0.8668"),
        ("TK-401", "single", "0.8788"),
        ("TK-403", "median", "0.8643"),
    ]
