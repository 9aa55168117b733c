"""The server's address, its accepted host names, and the conditions for network access."""

import errno
import ipaddress
import socket
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from daq.lab.errors import Refused

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
_PORT_IN_USE_ERRORS = (errno.EADDRINUSE, getattr(errno, "WSAEADDRINUSE", None))


@dataclass(frozen=True)
class Address:
    """Where the server listens, and how browsers reach it."""

    host: str = "127.0.0.1"
    port: int = 0
    names: tuple[str, ...] = ()  # other host names that browsers may use
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    proxy: str | None = None  # the public HTTPS address of a reverse proxy

    @property
    def is_private(self) -> bool:
        """Whether only this computer can reach the server."""
        return _is_loopback(self.host) and self.proxy is None and all(map(_is_loopback, self.names))

    @property
    def is_encrypted(self) -> bool:
        """Whether the server or a reverse proxy uses TLS."""
        return bool(self.tls_certificate or self.proxy)

    @property
    def url(self) -> str:
        """The address to open in a browser."""
        host = self.names[0] if self.names else "localhost" if self._is_wildcard else self.host
        scheme = "https" if self.tls_certificate else "http"
        return f"{scheme}://{f'[{host}]' if ':' in host else host}:{self.port}"

    @property
    def _is_wildcard(self) -> bool:
        return self.host in ("0.0.0.0", "::")

    def accepts_host(self, host_header: str) -> bool:
        """Return whether a Host header names this server. This prevents DNS rebinding."""
        known = (*_LOOPBACK_NAMES, self.host, *self.names, _parse_host_name(self.proxy or ""))
        return _parse_host_name(f"//{host_header}") in {name.lower() for name in known if name}

    def is_own_origin(self, origin: str, host_header: str) -> bool:
        """Return whether an Origin header names this server or its reverse proxy."""
        scheme = "https" if self.tls_certificate else "http"
        own_origins = (f"{scheme}://{host_header}", self.proxy and self.proxy.rstrip("/"))
        return origin.lower() in {url.lower().removesuffix(":443") for url in own_origins if url}

    def require_safe(self, *, has_accounts: bool) -> None:
        """Raise Refused if the server would be on a network without accounts or encryption."""
        if bool(self.tls_certificate) != bool(self.tls_key):
            raise Refused(
                "TLS requires both --tls-certificate and --tls-key. Add the missing option."
            )
        if self.proxy is not None and not _is_https_origin(self.proxy):
            raise Refused(
                "--proxy must be an HTTPS address without a path, such as "
                "https://density.example.org, not {proxy!r}.",
                proxy=self.proxy,
            )
        if self.is_private:
            return
        if not has_accounts:
            raise Refused(
                "Other computers could reach this server, but the lab has no user accounts to "
                "restrict access. Add an account with `pycnolab account add`, or remove --host, "
                "--name and --proxy."
            )
        if not self.is_encrypted:
            raise Refused(
                "Passwords would be sent over the network unencrypted. Add --tls-certificate and "
                "--tls-key, or specify an HTTPS reverse proxy with --proxy URL."
            )
        if self._is_wildcard and not (self.names or self.proxy):
            raise Refused(
                "--host {host} also requires the host name that browsers use. Add --name HOST.",
                host=self.host,
            )

    def listen(self) -> socket.socket:
        """Return a listening socket, or raise Refused if the address cannot be used."""
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            listener = socket.create_server((self.host, self.port), family=family)
        except OSError as error:
            if error.errno in _PORT_IN_USE_ERRORS:
                raise Refused(
                    "Port {port} is already in use on {host}, possibly by another `pycnolab "
                    "serve`. Stop the other program, or choose another port with --port.",
                    port=self.port,
                    host=self.host,
                ) from None
            raise Refused(
                "The server cannot listen on {host}, port {port} ({strerror}). "
                "Check --host and --port.",
                host=self.host,
                port=self.port,
                strerror=error.strerror,
            ) from None
        # Connections inherit this. Without it, each response waits 40 ms for an acknowledgement.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return listener


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _parse_host_name(url: str) -> str | None:
    try:
        return urlsplit(url).hostname
    except ValueError:
        return None


def _is_https_origin(url: str) -> bool:
    return (
        url.startswith("https://")
        and bool(_parse_host_name(url))
        and urlsplit(url).path in ("", "/")
    )
