"""Time stamp tokens in the shapes that real services send, written from RFC 3161 and RFC 5652."""

import hashlib
from dataclasses import dataclass, field
from datetime import UTC, datetime

from asn1crypto import algos, core, parser, tsp
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding

from daq.documents.keys import SigningKey
from daq.verification.signature import as_asn1
from tests.documents.authority import stamping_key

NULL = b"\x05\x00"
TST_INFO = "1.2.840.113549.1.9.16.1.4"


def sequence(*parts):
    return parser.emit(0, 1, 16, b"".join(parts))


def set_of(*parts):
    return parser.emit(0, 1, 17, b"".join(sorted(parts)))


def tagged(number, *parts):
    return parser.emit(2, 1, number, b"".join(parts))


def octets(content):
    return core.OctetString(content).dump()


def integer(value):
    return core.Integer(value).dump()


def oid(dotted):
    return core.ObjectIdentifier(dotted).dump()


def attribute(arc, value):
    return sequence(oid(f"1.2.840.113549.1.9.{arc}"), set_of(value))


def content_of(encoded):
    return parser.parse(encoded)[4]


@dataclass
class Service:
    """Answers requests with tokens of one shape, and keeps the tokens."""

    key: SigningKey = field(default_factory=stamping_key)
    digest: str = "sha256"
    algorithm: str = "rsassa_pkcs1v15"  # rsaEncryption
    signature_hash: str | None = None  # if it differs from `digest`
    digest_parameters: bytes = NULL
    certificate_hash: str | None = "sha256"
    attribute_certificate_tag: int | None = None
    protects_algorithms: bool = False
    names_key_identifier: bool = False
    has_revocation_list: bool = False
    has_indefinite_lengths: bool = False
    time_format: str = "%Y%m%d%H%M%SZ"
    status: int = 0
    tokens: list[bytes] = field(default_factory=list)

    def __call__(self, encoded_request):
        request = tsp.TimeStampReq.load(encoded_request)
        self.tokens.append(self.token(request["message_imprint"].dump(), request["nonce"].dump()))
        return sequence(sequence(integer(self.status)), self.tokens[-1])

    def token(self, imprint, nonce=b""):
        time = parser.emit(0, 0, 24, datetime.now(UTC).strftime(self.time_format).encode())
        info = sequence(integer(1), oid("1.2.3.4"), imprint, integer(len(self.tokens)), time, nonce)
        signer, *issuers = map(as_asn1, self.key.chain)
        certificates = [signer.dump(), *(issuer.dump() for issuer in issuers)]  # not sorted
        if self.attribute_certificate_tag:
            certificates.insert(
                0, tagged(self.attribute_certificate_tag, self._holder(signer, time))
            )
        revoked = sequence(
            sequence(self._algorithm(), signer.issuer.dump(), time), self._no_signature()
        )
        rest = [
            tagged(0, *certificates),
            tagged(1, revoked) if self.has_revocation_list else b"",
            set_of(self._signer_info(signer, info)),
        ]
        start = integer(3) + set_of(self._digest())
        if not self.has_indefinite_lengths:
            signed = sequence(start, sequence(oid(TST_INFO), tagged(0, octets(info))), *rest)
            return sequence(oid("1.2.840.113549.1.7.2"), tagged(0, signed))
        pieces = b"\x24\x80%b%b\0\0" % (octets(info[:20]), octets(info[20:]))
        content = b"\x30\x80%b\xa0\x80%b\0\0\0\0" % (oid(TST_INFO), pieces)
        signed = b"\x30\x80%b\0\0" % b"".join([start, content, *rest])
        return b"\x30\x80%b\xa0\x80%b\0\0\0\0" % (oid("1.2.840.113549.1.7.2"), signed)

    def _holder(self, signer, time):
        """The content of an attribute certificate (RFC 5755). Nothing checks its signature."""
        names = tagged(4, signer.subject.dump())
        parties = sequence(tagged(1, names)), tagged(0, sequence(names))
        validity, no_attributes = sequence(time, time), sequence()
        info = sequence(
            integer(1), *parties, self._algorithm(), integer(5), validity, no_attributes
        )
        return info + self._no_signature()

    def _no_signature(self):
        return self._algorithm() + core.OctetBitString(bytes(8)).dump()

    def _digest(self):
        return sequence(algos.DigestAlgorithmId(self.digest).dump(), self.digest_parameters)

    def _algorithm(self):
        parameters = b"" if "ecdsa" in self.algorithm else NULL
        if self.algorithm == "rsassa_pss":
            mask = sequence(oid("1.2.840.113549.1.1.8"), self._digest())
            parameters = sequence(
                tagged(0, self._digest()), tagged(1, mask), tagged(2, integer(32))
            )
        return sequence(algos.SignedDigestAlgorithmId(self.algorithm).dump(), parameters)

    def _signer_info(self, signer, info):
        attributes = [
            attribute(3, oid(TST_INFO)),
            attribute(4, octets(hashlib.new(self.digest, info).digest())),
        ]
        if name := self.certificate_hash:
            identifier = sequence(octets(hashlib.new(name, signer.dump()).digest()))
            arc = {"sha1": "16.2.12", "sha256": "16.2.47"}[name]
            attributes.append(attribute(arc, sequence(sequence(identifier))))
        if self.protects_algorithms:  # RFC 6211
            protected = sequence(self._digest(), tagged(1, content_of(self._algorithm())))
            attributes.append(attribute(52, protected))
        signed = set_of(*attributes)
        name = integer(1) + sequence(signer.issuer.dump(), integer(signer.serial_number))
        if self.names_key_identifier:
            name = integer(3) + parser.emit(2, 0, 0, signer.key_identifier)
        signature = octets(self._sign(signed))
        return sequence(
            name, self._digest(), tagged(0, content_of(signed)), self._algorithm(), signature
        )

    def _sign(self, signed):
        digest = getattr(hashes, (self.signature_hash or self.digest).upper())()
        if "ecdsa" in self.algorithm:
            return self.key.private.sign(signed, ec.ECDSA(digest))
        is_pss = self.algorithm == "rsassa_pss"
        scheme = padding.PSS(padding.MGF1(digest), 32) if is_pss else padding.PKCS1v15()
        return self.key.private.sign(signed, scheme, digest)
