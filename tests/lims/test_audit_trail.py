"""The audit trail's descriptions of records."""

from pathlib import Path

from daq.lab.folder import Lab
from daq.lims import audit_trail


def test_every_record_is_described_completely_and_once(cli, folder):
    cli("restore", Path(__file__).parents[1] / "data" / "lab-format-0002.zip")
    with Lab.open(folder, "assessor") as lab, lab.reading() as records:
        head = records.head().seq
        latest = audit_trail.list_entries(records, "Everything", 60)
        entries = latest + audit_trail.list_entries(
            records, "Everything", head, before=latest[-1].seq
        )
        reviewers = audit_trail.list_entries(
            records, "Reviews and certificates", 9, operator="Reviewer"
        )
    assert [entry.seq for entry in entries] == list(range(head, 0, -1))
    assert [
        entry.words for entry in entries if "nothing" in entry.words or "argon2" in entry.words
    ] == []
    assert any(
        "of R-3: Left arm from 4.04 to 4.06. Reason: misread" in entry.words for entry in entries
    )
    assert reviewers[-1].words == (
        "Issued certificate C-000002, for TK-402: 0.8668 g/mL at 20 °C. "
        "The certificate replaces C-000001. Reason: not reviewed"
    )


def test_the_equipment_subject_has_every_check_and_calibration():
    tables = {"calibrations", "volumes", "balance_checks", "water_checks"}
    assert tables <= set(audit_trail.SUBJECTS["Equipment"])
    assert "calibration_points" not in audit_trail.SUBJECTS["All records except raw readings"]
