"""The checker and `verify` fail the same altered files."""

from base64 import b64encode
from decimal import Decimal

import pytest

from tests.checker.customer import DATA, trusted_by
from tests.checker.forging import altered, evidence_in, forged, verifies
from tests.documents.fuzzing import changed_copies


def more(by):
    return lambda old: old + by if isinstance(old, float) else str(Decimal(old) + Decimal(str(by)))


# By paper: a place in its evidence, what is put there, and what the checker then says.
FORGERIES = {
    "sheet": [
        ("certificate.density_g_ml", "0.8670", 'as "0.8670", but its evidence gives "0.8668"'),
        ("certificate.conformity.verdict", "pass", "states conformity"),
        ("certificate.corrections", [], "leaves out a correction of R-6"),
        ("records.readings.-1.received", "25.90", "from its frame it is 25.90"),
        ("records.calibrations.0.intercept_ml", more(1e-6), "intercept_ml is"),
        ("version", 3, "does not know the format"),
    ],
    "pycnometer": [
        ("certificate.expanded_uncertainty_g_ml", more(-0.00001), "states expanded_uncertainty"),
        ("certificate.simulated", False, "states simulated"),
        ("certificate.left_out", [], "states left_out"),
        ("records.corrections.0.correction", "0.01", "from its certificate"),
    ],
    "hydrometer": [
        ("records.steps.0.hydrometer_reading", more(0.001), "density_20c_g_ml is"),
        ("records.determinations.0.method", "iso5281-1980/2", "does not know the method"),
        ("records.runs.0.kind", "sinker", "does not know the kind of run"),
    ],
    "fixed-volume": [
        ("records.runs.0.room", "21 °C, 905 hPa, 45 %", "volume_20c_ml is"),
        ("certificate.derived.air_15c_g_ml", more(0.0001), "states derived"),
    ],
    "displacement": [
        ("records.steps.-1.value", more(0.01), "from its readings"),
        ("certificate.working.relative_density", more(0.001), "states working"),
    ],
    "meter": [("records.water_checks.0.error_g_ml", more(0.00001), "error_g_ml is")],
    "median": [("certificate.replicates.taken", "mean", "states replicates")],
    "other": [("certificate.temperature_c", "20.00", "states temperature_c")],
    "calibration": [("calibration.intercept_ml", more(0.0001), "states intercept_ml")],
    "transfer": [
        ("gaugings.0.volume", "10001.0 m3", "states tanks"),
        ("report.total.tonnes_air", more(0.001), "states total"),
        ("certificates.C-000001", b64encode(b"%PDF-").decode(), "inside it is not verified"),
    ],
    "us-units": [
        ("printed.tonnes_air", "400.000", "states tonnes_air"),
        ("curves.blend.1.1", more(0.00001), "states tanks"),
        ("method", "tank-quantity/2", "does not know the method"),
    ],
}


@pytest.mark.parametrize("name", FORGERIES)
def test_a_sound_signature_does_not_save_what_does_not_follow(signer, customer, papers, name):
    attachment, true = evidence_in(papers[name])
    for path, value, words in FORGERIES[name]:
        wrong = altered(true, path, value)
        pdf = forged(signer, attachment, wrong, wrong)
        assert (verifies(pdf, trusted_by(signer)), customer.accepts(pdf)) == (False, False), path
        assert words in customer.reads


def test_pages_that_differ_from_true_evidence_fail(signer, customer, papers):
    attachment, true = evidence_in(papers["sheet"])
    assert customer.accepts(forged(signer, attachment, true, true))
    for key, value, words in (
        ("density_g_ml", "0.8670", "The first page does not say"),
        ("details.customer", "Δείγμα Shipping Ltd", "Ltd”, and the evidence does not"),
        ("corrections", [], "The pages leave out"),
    ):
        pdf = forged(signer, attachment, true, altered(true, f"certificate.{key}", value))
        assert (verifies(pdf), customer.accepts(pdf)) == (False, False), key
        assert words in customer.reads


def test_what_a_later_release_might_add_is_never_verified(signer, customer, papers):
    attachment, true = evidence_in(papers["hydrometer"])
    for path, value in (("records.sinkers", [{"id": 1}]), ("certificate.viscosity", "0.81")):
        assert not customer.accepts(forged(signer, attachment, altered(true, path, value), true))
        assert "does not know" in customer.reads


def test_a_frame_that_contradicts_its_value_is_left_to_verify(signer, customer, papers):
    attachment, true = evidence_in(papers["hydrometer"])
    wrong = altered(true, "records.readings.0.received", "t:   25.000 C\r\n")
    pdf = forged(signer, attachment, wrong, wrong)
    assert (verifies(pdf), customer.accepts(pdf)) == (False, True)
    assert "Not checked" in customer.reads
    assert "t: 25.000 C" in customer.reads


@pytest.mark.parametrize("name", ["hydrometer", "stamped"])
def test_no_changed_copy_passes(customer, papers, name):
    copies = changed_copies(papers[name], 40, name)
    assert [place for place, copy in copies if customer.accepts(copy)] == []


def test_nor_does_one_of_a_certificate_of_release_1_0_0(cli, folder, hand_over):
    cli("restore", DATA / "certificates-evidence-1.zip")
    customer, pdf = hand_over(), (folder / "certificates" / "C-000004.pdf").read_bytes()
    copies = changed_copies(pdf, 25, "1.0.0")
    assert [place for place, copy in copies if verifies(copy) or customer.accepts(copy)] == []


def test_what_is_no_signed_paper_fails_and_is_told_why(customer, papers):
    pdf = papers["hydrometer"]
    for content, words in (
        (b"", "not a signed PDF"),
        (b"date,sample\n", "not a signed PDF"),
        (pdf[: pdf.index(b"%%EOF") + 5], "is not signed"),
        (pdf[:-1], "is cut short"),
        (pdf + b"% a comment\n", "added after signing"),
        (pdf.replace(b"/Lang(en)", b"/Lang(de)"), "changed after it was signed"),
    ):
        assert (verifies(content), customer.accepts(content)) == (False, False)
        assert words in customer.reads
