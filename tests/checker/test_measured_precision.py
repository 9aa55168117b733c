"""Both verifiers recalculate certificates that use the laboratory's own uncertainty inputs."""

from decimal import Decimal

from daq.engine.start import RunSetup, start_calibration, start_without_sample
from daq.procedures import METHODS
from daq.procedures.water_check import WaterCheck
from daq.runs.own_uncertainties import precision_key
from db.schema import UncertaintyInputRow
from tests.checker.customer import trusted_keys
from tests.checker.forging import altered, evidence_in, forge, verifies
from tests.checker.sample_documents import DocumentFactory

APPARATUS = {
    "Lipkin": {"pycnometer": "P-102"},
    "hydrometer": {"hydrometer": "H-201"},
    "stoppered": {"pycnometer": "G-301"},
    "meter": {"meter": "meter"},
}


def test_certificates_with_a_measured_precision_are_verified(stage, folder, open_checker):
    factory, lab = DocumentFactory(folder), stage.lab
    factory("qc", "uncertainty", "set", "air_on_day", "--value", "0.0001", "--source", "Log 4")
    with lab.writing() as ledger:
        for method in METHODS:
            measured = {"standard_uncertainty": Decimal("0.00012"), "source": "QC", "dof": 19}
            ledger.add(UncertaintyInputRow(key=precision_key(method.kind), **measured))
    calibration = stage.calibrate("P-102")
    stage.complete_run(start_calibration(lab, "G-301", RunSetup(), 2))
    stage.complete_run(start_without_sample(lab, WaterCheck, "meter", RunSetup()))
    for name, apparatus in APPARATUS.items():
        stage.measure(name, "toluene", **apparatus)
        factory.issue(name, name)
        content = evidence_in(factory.made[name])["content"]
        assert content["methods"]["uncertainty"].endswith("+site-precision/1")
        assert [each["source"] for each in content["own_uncertainties"]] == ["Log 4", "QC"]
    stage.measure("asphalt", "asphalt", pycnometer="G-301")
    assert factory("budget", "asphalt")["model"] == "gum-other-methods/1"
    factory("certificate", "calibration", calibration.name, "--output", folder / "record.pdf")
    factory.store("record", folder / "record.pdf")
    customer, keys = open_checker(), trusted_keys(lab)
    for name, pdf in factory.made.items():
        assert verifies(pdf, keys), name
        assert customer.accepts(pdf), (name, customer.text)
    path = "calculation.inputs.assumptions.site_precision"
    forged = forge(lab, altered(evidence_in(factory.made["Lipkin"]), path, "0.0002"))
    assert not verifies(forged, keys)
    assert not customer.accepts(forged)
