"""Tests of the search for certificates that require review."""

from daq.documents.certificates import needing_attention
from daq.lab.folder import Lab


def test_failed_water_check_is_a_starting_point_of_the_search(cli, sheet_lab):
    def cause_count():
        with Lab.open(sheet_lab, "analyst") as lab, lab.reading() as records:
            return len(needing_attention._recent_cause_ids(records))

    with (sheet_lab / "lab.toml").open("a") as settings:
        settings.write('[instruments.meter]\nprotocol = "manual"\n')
    before = cause_count()
    cli("qc", "water", "meter", "--value", "0.99821", "--temperature", "20.00")
    assert cause_count() == before
    cli("qc", "water", "meter", "--value", "0.99851", "--temperature", "20.00", expect=1)
    assert cause_count() == before + 1
