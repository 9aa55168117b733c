"""The checker and `verify` reject the same altered files of the legacy formats."""

from base64 import b64encode
from decimal import Decimal

import pytest

from tests.checker.customer import DATA, trusted_keys
from tests.checker.forging import altered, evidence_in, forge, verifies
from tests.documents.fuzzing import changed_copies


def increased(by):
    return lambda old: old + by if isinstance(old, float) else str(Decimal(old) + Decimal(str(by)))


# By document: a path in its evidence, the new value, and the checker's message.
FORGERIES = {
    "sheet": [
        ("certificate.density_g_ml", "0.8670", 'as "0.8670", but its attached data gives "0.8668"'),
        ("certificate.conformity.verdict", "pass", "states conformity"),
        ("certificate.corrections", [], "leaves out a correction of R-6"),
        ("records.readings.-1.received", "25.90", "from its frame it is 25.90"),
        ("records.calibrations.0.intercept_ml", increased(1e-6), "intercept_ml is"),
        ("version", 4, "does not know the format"),
    ],
    "pycnometer": [
        (
            "certificate.expanded_uncertainty_g_ml",
            increased(-0.00001),
            "states expanded_uncertainty",
        ),
        ("certificate.simulated", False, "states simulated"),
        ("certificate.left_out", [], "states left_out"),
        ("records.corrections.0.correction", "0.01", "from its certificate"),
    ],
    "hydrometer": [
        ("records.steps.0.hydrometer_reading", increased(0.001), "density_20c_g_ml is"),
        ("records.determinations.0.method", "iso5281-1980/2", "does not know the method"),
        ("records.runs.0.kind", "sinker", "does not know the procedure"),
    ],
    "fixed-volume": [
        ("records.runs.0.room", "21 °C, 905 hPa, 45 %", "volume_20c_ml is"),
        ("certificate.derived.air_15c_g_ml", increased(0.0001), "states derived"),
    ],
    "displacement": [
        ("records.steps.-1.value", increased(0.01), "from its readings"),
        ("certificate.working.relative_density", increased(0.001), "states working"),
    ],
    "meter": [("records.water_checks.0.error_g_ml", increased(0.00001), "error_g_ml is")],
    "median": [("certificate.replicates.taken", "mean", "states replicates")],
    "other": [("certificate.temperature_c", "20.00", "states temperature_c")],
    "calibration": [("calibration.intercept_ml", increased(0.0001), "states intercept_ml")],
    "transfer": [
        ("gaugings.0.volume", "10001.0 m3", "states tanks"),
        ("report.total.tonnes_air", increased(0.001), "states total"),
        ("certificates.C-000001", b64encode(b"%PDF-").decode(), "C-000001 is not verified"),
    ],
    "us-units": [
        ("printed.tonnes_air", "400.000", "states tonnes_air"),
        ("curves.blend.1.1", increased(0.00001), "states tanks"),
        ("method", "tank-quantity/2", "does not know the method"),
    ],
}


@pytest.mark.parametrize("name", FORGERIES)
def test_signed_legacy_document_with_inconsistent_values_fails(signer, customer, documents, name):
    genuine = evidence_in(documents[name])
    for path, value, message in FORGERIES[name]:
        wrong = altered(genuine, path, value)
        pdf = forge(signer, wrong, wrong)
        assert (verifies(pdf, trusted_keys(signer)), customer.accepts(pdf)) == (False, False), path
        assert message in customer.text


def test_legacy_pages_that_differ_from_the_evidence_fail(signer, customer, documents):
    genuine = evidence_in(documents["sheet"])
    assert customer.accepts(forge(signer, genuine, genuine))
    for key, value, message in (
        ("density_g_ml", "0.8670", "The first page does not say"),
        ("details.customer", "Δείγμα Shipping Ltd", "Ltd”, but this text is not in the PDF"),
        ("corrections", [], "The pages leave out"),
    ):
        pdf = forge(signer, genuine, altered(genuine, f"certificate.{key}", value))
        assert (verifies(pdf), customer.accepts(pdf)) == (False, False), key
        assert message in customer.text


def test_legacy_document_with_unknown_fields_fails(signer, customer, documents):
    genuine = evidence_in(documents["hydrometer"])
    for path, value in (("records.sinkers", [{"id": 1}]), ("certificate.viscosity", "0.81")):
        assert not customer.accepts(forge(signer, altered(genuine, path, value), genuine))
        assert "does not know" in customer.text


def test_only_verify_detects_a_frame_that_contradicts_its_value(signer, customer, documents):
    genuine = evidence_in(documents["hydrometer"])
    wrong = altered(genuine, "records.readings.0.received", "t:   25.000 C\r\n")
    pdf = forge(signer, wrong, wrong)
    assert (verifies(pdf), customer.accepts(pdf)) == (False, True)
    assert "What the checker cannot confirm" in customer.text
    assert "t: 25.000 C" in customer.text


@pytest.mark.parametrize("name", ["hydrometer", "stamped"])
def test_copies_with_changed_bytes_fail(customer, documents, name):
    copies = changed_copies(documents[name], 40, name)
    assert [place for place, copy in copies if customer.accepts(copy)] == []


def test_changed_copies_of_a_release_1_0_0_certificate_fail(cli, folder, open_checker):
    cli("restore", DATA / "certificates-evidence-1.zip")
    customer, pdf = open_checker(), (folder / "certificates" / "C-000004.pdf").read_bytes()
    copies = changed_copies(pdf, 25, "1.0.0")
    assert [place for place, copy in copies if verifies(copy) or customer.accepts(copy)] == []


def test_unsigned_or_damaged_file_fails_with_a_reason(customer, documents):
    pdf = documents["hydrometer"]
    for content, message in (
        (b"", "not a signed PDF"),
        (b"date,sample\n", "not a signed PDF"),
        (pdf[: pdf.index(b"%%EOF") + 5], "is not signed"),
        (pdf[:-1], "is incomplete"),
        (pdf + b"% a comment\n", "added after signing"),
        (pdf.replace(b"/Lang(en)", b"/Lang(de)"), "changed after it was signed"),
    ):
        assert (verifies(content), customer.accepts(content)) == (False, False)
        assert message in customer.text
