"""Every time stamp token that is accepted is stored unchanged, and passes both verifiers."""

import shutil
import subprocess
from io import BytesIO
from itertools import cycle
from pathlib import Path

import pytest
from asn1crypto import cms, keys
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from pyhanko.pdf_utils.generic import TextStringObject
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign import signers
from pyhanko.sign.fields import SigSeedSubFilter
from pyhanko.sign.timestamps import TimeStamper
from pyhanko_certvalidator.registry import SimpleCertificateStore

from daq.documents.keys import signing_key
from daq.documents.signing import sign
from daq.documents.time_stamp_service import TimeStampUnavailable, request_time_stamp
from daq.lab.folder import Lab
from daq.verification.cms import canonical_signed_data
from daq.verification.document import verify_document
from daq.verification.signature import as_asn1, fill_gap, fingerprints_of, run_coroutine
from tests.checker.customer import Customer
from tests.documents import authority
from tests.documents.authority import FOR_STAMPS, make_signing_key, root_authority, stamping_service
from tests.documents.tokens import Service, octets, oid, sequence


def elliptic_key(curve, *extensions):
    private = ec.generate_private_key(curve)
    return make_signing_key(
        "CN=Stamps", FOR_STAMPS, *extensions, by=root_authority(), private=private
    )


def services():
    identified = elliptic_key(ec.SECP384R1(), x509.SubjectKeyIdentifier(b"12345678"))
    return {
        "SHA-1 with RSA": Service(digest="sha1", algorithm="sha1_rsa", certificate_hash="sha1"),
        "SHA-1 with rsaEncryption": Service(digest="sha1"),
        "two hashes": Service(algorithm="sha512_rsa", signature_hash="sha512"),
        "attribute certificate, tagged as version 1": Service(attribute_certificate_tag=1),
        "attribute certificate": Service(attribute_certificate_tag=2, has_revocation_list=True),
        "RFC 6211": Service(protects_algorithms=True),
        "RSA-PSS": Service(algorithm="rsassa_pss", digest_parameters=b""),
        "key identifier": Service(identified, "sha384", "sha384_ecdsa", names_key_identifier=True),
        "BER": Service(has_indefinite_lengths=True, time_format="%Y%m%d%H%M%S.25Z", status=1),
    }


@pytest.fixture
def unsigned(cli, sheet_lab):
    """A test certificate of this minute without its signature, and the key that it names."""
    cli("certificate", "issue", "TK-402")
    pdf = (sheet_lab / "certificates" / "C-000001.pdf").read_bytes()
    with Lab.open(sheet_lab, "analyst") as lab:
        return pdf[: pdf.index(b"%%EOF") + 5], signing_key(lab)


@pytest.fixture
def verdicts(unsigned, sheet_lab, browser):
    """Return a function that gives the verdicts of `verify` and of the checker."""
    with Lab.open(sheet_lab, "analyst") as lab:
        customer = Customer.of(browser, lab)
    yield lambda pdf: (verify_document(pdf).ok, customer.accepts(pdf))
    customer.page.context.close()


def stamped(unsigned, service):
    with stamping_service(service) as url:
        return sign(*unsigned, "Sue Wong", "Authorised", url)


def as_hex(content):
    return content.hex().upper().encode()


def test_each_shape_is_stored_unchanged_and_passes_both_verifiers(unsigned, verdicts):
    for name, service in services().items():
        pdf = stamped(unsigned, service)
        assert as_hex(service.tokens[-1]) in pdf, name
        assert verdicts(pdf) == (True, True), name


def test_a_service_may_answer_from_several_servers(unsigned, verdicts):
    other = Service(elliptic_key(ec.SECP256R1()), algorithm="sha256_ecdsa")
    servers = cycle([other, last := Service(attribute_certificate_tag=2)])
    pdf = stamped(unsigned, lambda request: next(servers)(request))
    assert (as_hex(last.tokens[-1]) in pdf, verdicts(pdf)) == (True, (True, True))


def test_a_damaged_or_removed_token_fails(unsigned, verdicts):
    pdf = stamped(unsigned, service := Service(attribute_certificate_tag=2))
    token = service.tokens[-1]
    # No signature covers the first two: the token's version, and its attribute certificate.
    for place in (token.index(b"\x02\x01\x03") + 2, token.index(bytes(8)) + 4, len(token) - 1):
        damaged = token[:place] + bytes([token[place] ^ 2]) + token[place + 1 :]
        assert verdicts(pdf.replace(as_hex(token), as_hex(damaged))) == (False, False), place
    (signature,) = PdfFileReader(BytesIO(pdf)).embedded_signatures
    _, start, end, _ = signature.byte_range
    bare = canonical_signed_data(
        {"content_type": "data"}, [signature.signer_cert], signature.signer_info
    )
    assert verdicts(pdf[:start] + fill_gap(bare, end - start) + pdf[end:]) == (False, False)


def test_a_sha_1_token_as_release_1_1_0_stored_it_passes_both_verifiers(unsigned, verdicts):
    (pdf, key), service = unsigned, Service(digest="sha1", algorithm="sha1_rsa")

    class Rewriting(TimeStamper):
        async def async_timestamp(self, message_digest, md_algorithm):
            imprint = sequence(sequence(oid("2.16.840.1.101.3.4.2.1")), octets(message_digest))
            signed_data = cms.ContentInfo.load(service.token(imprint))["content"]
            content = {
                "content_type": "tst_info",
                "content": signed_data["encap_content_info"]["content"],
            }
            return cms.ContentInfo.load(
                canonical_signed_data(content, chain, signed_data["signer_infos"][0])
            )

    chain = list(map(as_asn1, service.key.chain))
    writer = IncrementalPdfFileWriter(BytesIO(pdf + b"\n"))
    writer.root["/PycnolabStampers"] = TextStringObject(" ".join(sorted(fingerprints_of(chain))))
    writer.update_root()
    private = key.private.private_bytes(authority.DER, authority.PKCS8, authority.UNENCRYPTED)
    signer = signers.SimpleSigner(
        as_asn1(key.chain[0]), keys.PrivateKeyInfo.load(private), SimpleCertificateStore()
    )
    metadata = signers.PdfSignatureMetadata(
        "Laboratory", "sha256", subfilter=SigSeedSubFilter.PADES
    )
    signed = run_coroutine(signers.async_sign_pdf(writer, metadata, signer, Rewriting())).getvalue()
    assert as_hex(sequence(oid("1.2.840.113549.1.1.5")) + b"\x04") in signed  # without NULL
    assert verdicts(signed) == (True, True)


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ({"digest": "sha224"}, "algorithm sha224"),
        ({"key": elliptic_key(ec.BrainpoolP256R1()), "algorithm": "sha256_ecdsa"}, "brainpool"),
        ({"certificate_hash": None}, "does not identify its signing certificate"),
        ({"time_format": "%Y%m%d%H%M%S+0000"}, "in UTC"),
    ],
)
def test_a_token_that_the_checker_cannot_verify_is_refused(shape, message):
    with stamping_service(Service(**shape)) as url, pytest.raises(TimeStampUnavailable) as refusal:
        run_coroutine(request_time_stamp(url, b"a signature"))
    assert message in str(refusal.value)
    assert "Select another time-stamping service" in str(refusal.value)


@pytest.mark.skipif(not shutil.which("pdfsig"), reason="Poppler is not installed")
def test_poppler_accepts_a_stamped_document(unsigned, tmp_path):
    (path := tmp_path / "stamped.pdf").write_bytes(stamped(unsigned, Service()))
    report = subprocess.run(["pdfsig", "-nocert", path], capture_output=True, text=True).stdout
    assert "Signature is Valid" in report
    assert "Total document signed" in report


def test_the_manual_says_that_documents_have_no_long_term_validation_data(unsigned):
    assert "/DSS" not in PdfFileReader(BytesIO(stamped(unsigned, Service()))).root
    manual = (Path(__file__).parents[2] / "docs" / "certificates.md").read_text("utf-8")
    assert "does not embed long-term validation (LTV) data" in manual
