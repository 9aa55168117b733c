"""Both verifiers explain a file that a recipient's PDF program extended or saved again."""

import re
from io import BytesIO

import pypdf
import pypdfium2
from asn1crypto import keys
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import signers
from pyhanko.sign.validation import DocumentSecurityStore
from pyhanko_certvalidator.registry import SimpleCertificateStore

from daq.verification.document import verify_document
from daq.verification.signature import as_asn1, run_coroutine
from tests.documents.authority import DER, PKCS8, UNENCRYPTED, make_signing_key, root_authority
from tests.web.conftest import serve
from tests.web.serving import finished

__all__ = ["serve"]


def countersigned(pdf):
    key = make_signing_key("CN=Customer")
    private = keys.PrivateKeyInfo.load(key.private.private_bytes(DER, PKCS8, UNENCRYPTED))
    signer = signers.SimpleSigner(as_asn1(key.chain[0]), private, SimpleCertificateStore())
    writer, metadata = IncrementalPdfFileWriter(BytesIO(pdf)), signers.PdfSignatureMetadata("Buyer")
    return run_coroutine(signers.async_sign_pdf(writer, metadata, signer)).getvalue()


def with_validation_data(pdf):
    file = BytesIO(pdf)
    DocumentSecurityStore.add_dss(file, None, certs=[as_asn1(root_authority().chain[0])])
    return file.getvalue()


def with_new_title(pdf):
    """Pypdf appends a cross-reference stream, which the checker cannot read."""
    writer = pypdf.PdfWriter(BytesIO(pdf), incremental=True)
    writer.add_metadata({"/Title": "Cargo 7"})
    writer.write(file := BytesIO())
    return file.getvalue()


def test_the_original_of_an_extended_file_is_offered(customer, documents):
    original = documents["hydrometer"]
    for extend in (countersigned, with_validation_data, with_new_title):
        result = verify_document(pdf := extend(original))
        assert (result.ok, result.content, result.original) == (False, None, original)
        assert not customer.accepts(pdf)
        for text in (" ".join(result.problems), customer.text):
            assert "added after signing" in text
            assert "still contains the original document" in text
    with customer.page.expect_download() as download:
        customer.page.get_by_text("Save the original document").click()
    assert download.value.suggested_filename == "document-original.pdf"
    assert download.value.path().read_bytes() == original


def test_an_original_that_fails_is_not_offered(cli, folder, open_checker, documents):
    cli("init")
    customer, pdf = open_checker(), countersigned(documents["hydrometer"])  # another lab's checker
    assert verify_document(pdf, root_authority().chain).original is None
    altered = pdf.replace(b"/Lang(en)", b"/Lang(de)")
    assert verify_document(altered).original is None
    for content in (pdf, altered):
        assert not customer.accepts(content)
        assert "still contains the original" not in customer.text


def test_a_file_that_was_saved_again_is_not_called_incomplete(customer, documents):
    original, files = documents["hydrometer"], (BytesIO(), BytesIO())
    pypdf.PdfWriter(clone_from=BytesIO(original)).write(files[0])
    pypdfium2.PdfDocument(original).save(files[1], flags=pypdfium2.raw.FPDF_NO_INCREMENTAL)
    for pdf in (file.getvalue() for file in files):
        assert not customer.accepts(pdf)
        for text in (*verify_document(pdf).problems, customer.text):
            assert "a PDF program saved the file again" in text
    for length in (len(original) - 3, original.index(b"/ByteRange") + 60):
        assert "saved the file again" not in verify_document(original[:length]).problems[0]


def test_the_command_saves_the_original(cli, documents, tmp_path):
    original, saved = documents["hydrometer"], tmp_path / "original.pdf"
    (received := tmp_path / "received.pdf").write_bytes(countersigned(original))
    assert "--save-original" in cli("verify", received, expect=1).out
    answer = cli("verify", received, "--save-original", saved, "--json", expect=1).json
    assert (answer["ok"], answer["original_bytes"]) == (False, len(original))
    assert saved.read_bytes() == original
    assert "already exists" in cli("verify", received, "--save-original", received, expect=2).err
    assert received.read_bytes() != original


def test_the_web_interface_and_the_api_give_the_original(sheet_lab, serve, documents):
    client, original = serve(), documents["hydrometer"]
    client.follow_redirects = True
    files = {"file": ("received.pdf", countersigned(original))}
    answer = client.post("/api/verify", files=files).json()
    assert (answer["ok"], answer["original_bytes"]) == (False, len(original))
    page = finished(client, "/records/verify-pdf", files=files).text
    assert client.get(re.search(r'"(/jobs/[^"]+/file)"', page)[1]).content == original
