"""The checker accepts a certificate after a data correction of a run's equipment."""

from pathlib import Path

from tests.instrument_setups import ASTM_63C, measure_by_hydrometer, register, register_hydrometer


def test_certificate_with_corrected_equipment_verifies(cli, manual_lab, open_checker):
    register_hydrometer(cli)
    register(cli, ASTM_63C, "thermometer", "20=0.30")
    run = measure_by_hydrometer(cli)["run"]
    cli("correct", run, "--thermometer", ASTM_63C, "--reason", "ASTM 63C was used")
    pdf = Path(cli("certificate", "issue", "S-1", "--json").json["path"]).read_bytes()
    assert open_checker().accepts(pdf)
