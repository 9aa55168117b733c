"""A test certificate authority, and a time-stamping service on the loopback interface."""

import asyncio
import os
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from unittest.mock import patch

from asn1crypto import keys, tsp
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import ExtendedKeyUsageOID
from pyhanko.sign.timestamps import DummyTimeStamper
from pyhanko_certvalidator.registry import SimpleCertificateStore

from daq.documents.keys import SigningKey
from daq.verification.signature import as_asn1

PEM, DER = serialization.Encoding.PEM, serialization.Encoding.DER
PKCS8, UNENCRYPTED = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
FOR_DOCUMENTS = x509.ExtendedKeyUsage([x509.ObjectIdentifier("1.3.6.1.5.5.7.3.36")])
FOR_A_SERVER = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH])
FOR_STAMPS = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.TIME_STAMPING])
AN_AUTHORITY = x509.BasicConstraints(ca=True, path_length=None)


def make_signing_key(subject, *extensions, by=None, private=None, days=2):
    private = private or ec.generate_private_key(ec.SECP256R1())
    name, now = x509.Name.from_rfc4514_string(subject), datetime.now(UTC)
    builder = x509.CertificateBuilder(
        by.chain[0].subject if by else name,
        name,
        private.public_key(),
        x509.random_serial_number(),
        now - timedelta(days=2),
        now + timedelta(days=days),
    )
    for extension in extensions:
        builder = builder.add_extension(extension, critical=True)
    certificate = builder.sign(by.private if by else private, hashes.SHA256())
    return SigningKey(private, [certificate, *(by.chain if by else ())])


@cache
def root_authority():
    return make_signing_key("CN=Authority", AN_AUTHORITY)


@cache
def stamping_key():
    private = rsa.generate_private_key(65537, 2048)
    return make_signing_key("CN=Stamps", FOR_STAMPS, by=root_authority(), private=private)


def pem_of(*certificates):
    return b"".join(certificate.public_bytes(PEM) for certificate in certificates)


def configure_certificates(folder, **settings):
    path = folder / "lab.toml"
    lines = "".join(f'{name} = "{value}"\n' for name, value in settings.items())
    path.write_text(f"{path.read_text().partition('[certificates]')[0]}[certificates]\n{lines}")


def install_key(folder, key, **settings):
    """Install a key as the laboratory's key, and return the path of the authority's certificate."""
    (folder / "ours.key").write_bytes(key.private.private_bytes(PEM, PKCS8, UNENCRYPTED))
    (folder / "ours.pem").write_bytes(pem_of(*key.chain))
    (folder / "root.pem").write_bytes(pem_of(root_authority().chain[0]))
    configure_certificates(folder, key="ours.key", signer="ours.pem", **settings)
    return folder / "root.pem"


def time_stamp_response(request, at=None, key=None):
    key = key or stamping_key()
    signer, *others = map(as_asn1, key.chain)
    private = keys.PrivateKeyInfo.load(key.private.private_bytes(DER, PKCS8, UNENCRYPTED))
    service = DummyTimeStamper(signer, private, SimpleCertificateStore.from_certs(others), at)
    return asyncio.run(service.async_request_tsa_response(tsp.TimeStampReq.load(request))).dump()


@contextmanager
def stamping_service(answer=time_stamp_response, tls=None, seen=None):
    """Run a time-stamping service and yield its URL. If `answer` returns None, respond with 503.

    `tls` is a server context for HTTPS. Each request's target and headers are added to `seen`.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            if seen is not None:
                seen.append((self.path, self.headers))
            reply = answer(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(200 if reply else 503)
            self.send_header("Content-Type", "application/timestamp-reply")
            self.end_headers()
            self.wfile.write(reply or b"")

        def log_message(self, *_):
            pass

    without_proxy = patch.dict(os.environ, no_proxy="127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server, without_proxy:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()
