"""The audit trail in words."""

from pathlib import Path

from daq.lab.folder import Lab
from daq.lims import trail


def test_every_kind_of_record_is_told_whole_and_once(cli, folder):
    cli("restore", Path(__file__).parents[1] / "data" / "lab-format-0002.zip")
    with Lab.open(folder, "assessor") as lab, lab.reading() as records:
        head = records.head().seq
        latest = trail.entries(records, "Everything", 60)
        told = latest + trail.entries(records, "Everything", head, before=latest[-1].seq)
        reviewers = trail.entries(records, "Reviews and certificates", 9, operator="Reviewer")
    assert [each.seq for each in told] == list(range(head, 0, -1))
    assert [each.words for each in told if "nothing" in each.words or "argon2" in each.words] == []
    assert any("of R-3: left arm from 4.04 to 4.06. Reason: misread" in each.words for each in told)
    assert reviewers[-1].words == (
        "Issued certificate 2, for TK-402: 0.8668 g/mL at 20 °C. "
        "It replaces C-000001. Reason: not reviewed"
    )
