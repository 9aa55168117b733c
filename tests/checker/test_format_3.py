"""The checker and `verify` reject the same forgeries of format 3, and accept new descriptions."""

import re
from base64 import b64encode
from pathlib import Path

import pytest

from tests.checker.customer import DATA
from tests.checker.forging import altered, evidence_in, forge, verifies
from tests.operator_actions import edit_settings

FALSE_SENTENCE = "The results were not obtained at this laboratory."


def paragraph(text):
    return {"kind": "paragraph", "style": "normal", "rows": [[text]]}


def negated(text):
    assert "were obtained" in text
    return text.replace("were obtained", "were not obtained")


def test_signed_document_with_inconsistent_values_fails(signer, customer, new_documents):
    for name, path, value, message in (
        ("sheet", "content.density_g_ml", "0.8670", 'but its attached data gives "0.8668"'),
        ("sheet", "content.details.seal", "S-77", "does not print details.seal"),
        ("sheet", "version", 4, "older than the document"),
        ("hydrometer", "runs.0.method", "iso5281-1980/2", "older than the document"),
        ("hydrometer", "presentation.watermark", None, "no watermark"),
        ("hydrometer", "content.signer_fingerprint", "0" * 64, "a different key"),
        ("calibration", "content.intercept_ml", "9.000000", "states intercept_ml"),
        ("transfer", "content.total.tonnes_air", lambda old: old + 0.001, "total.tonnes_air"),
        ("transfer", "documents.C-000001", b64encode(b"%PDF-").decode(), "is not verified"),
    ):
        pdf = forge(signer, altered(evidence_in(new_documents[name]), path, value))
        assert (verifies(pdf), customer.accepts(pdf)) == (False, False), path
        assert message in customer.text


def test_pages_that_differ_from_the_presentation_fail(signer, customer, new_documents):
    genuine, blocks = evidence_in(new_documents["hydrometer"]), "presentation.blocks"
    pdf = forge(signer, genuine)
    assert (verifies(pdf), customer.accepts(pdf)) == (True, True)
    for change, path, value in (
        ("value", "content.density_g_ml", "0.8670"),
        ("negated", f"{blocks}.-1.blocks.-3.rows.0.0", negated),
        ("reordered", blocks, lambda old: [old[0], old[2], old[1], *old[3:]]),
        ("repeated", blocks, lambda old: [*old[:2], *old[1:]]),
        ("added", blocks, lambda old: [*old, paragraph(FALSE_SENTENCE)]),
        ("dropped", blocks, lambda old: [old[0], *old[2:]]),
        ("last dropped", f"{blocks}.-1.blocks", lambda old: old[:-1]),
        ("footer", "presentation.footer.1", "Page {page} of 9"),
        ("watermark", "presentation.watermark", None),
    ):
        pdf = forge(signer, genuine, altered(genuine, path, value))
        assert (verifies(pdf), customer.accepts(pdf)) == (False, False), change
        assert re.search(
            r"Page \d+ says|The document does not print|is not printed on", customer.text
        ), change


def test_text_outside_paragraphs_fails(signer, customer, new_documents):
    genuine = evidence_in(new_documents["hydrometer"])
    for markup in ("#place(bottom)[{}]", "#pdf.artifact[{}]", "#table([{}])"):
        added = markup.format(FALSE_SENTENCE)
        pdf = forge(signer, genuine, edit_template=lambda source, added=added: source + added)
        assert (verifies(pdf), customer.accepts(pdf)) == (False, False), markup
        assert "not obtained" in customer.text


def test_annotation_or_image_outside_a_picture_fails(signer, customer, new_documents):
    genuine = evidence_in(new_documents["hydrometer"])
    image = f"image(bytes({tuple((DATA / 'logo.png').read_bytes())}), width: 1cm)"
    for added, message in (
        ("#link((page: 1, x: 0pt, y: 0pt), box(width: 1cm, height: 1cm))", "has an annotation"),
        (f"#pdf.artifact({image})", "draws an object"),
    ):
        pdf = forge(signer, genuine, edit_template=lambda source, added=added: source + added)
        assert not customer.accepts(pdf)
        assert message in customer.text


@pytest.mark.parametrize("name", ["logo.png", "logo.jpg", "logo.svg"])
def test_certificate_with_a_logo_is_accepted(cli, sheet_lab, open_checker, name):
    svg = (
        b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><g opacity="0.5">'
        b'<circle r="4"/><circle r="6"/></g></svg>'
    )
    (sheet_lab / name).write_bytes(svg if name == "logo.svg" else (DATA / name).read_bytes())
    edit_settings(sheet_lab, "[lab]\n", f'[lab]\nlogo = "{name}"\n')
    path = cli("certificate", "issue", "TK-402", "--json").json["path"]
    assert open_checker().accepts(Path(path).read_bytes())


def test_legacy_certificate_with_a_negated_statement_fails(signer, customer, documents):
    pdf = forge(signer, evidence_in(documents["sheet"]), edit_template=negated)
    assert (verifies(pdf), customer.accepts(pdf)) == (False, False)
    assert "were obtained at this laboratory" in customer.text


def test_unknown_sample_field_is_verified_and_displayed(signer, customer, new_documents):
    later = altered(evidence_in(new_documents["sheet"]), "content.details.flag_state", "Malta")
    later["presentation"]["blocks"].append(paragraph("Flag: {details.flag_state}"))
    later["content"]["voyage"] = {"ports": ["Piraeus"]}
    pdf = forge(signer, later)
    assert (verifies(pdf), customer.accepts(pdf)) == (True, True)
    assert "Flag state Malta" in customer.text
    customer.page.get_by_text("All signed fields").click()
    assert "Piraeus" in customer.text


def test_report_may_embed_a_legacy_certificate(signer, customer, documents, new_documents):
    encoded = b64encode(documents["sheet"]).decode()
    pdf = forge(
        signer, altered(evidence_in(new_documents["transfer"]), "documents.C-000001", encoded)
    )
    assert (verifies(pdf), customer.accepts(pdf)) == (True, True)
