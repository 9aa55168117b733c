"""Where the server listens, the names that it answers to, and what it needs before it may."""

import errno
import ipaddress
import socket
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from daq.lab.errors import Refused

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
_TAKEN = (errno.EADDRINUSE, getattr(errno, "WSAEADDRINUSE", None))


@dataclass(frozen=True)
class Address:
    host: str = "127.0.0.1"
    port: int = 0
    names: tuple[str, ...] = ()  # what else a browser may call this computer
    tls_certificate: Path | None = None
    tls_key: Path | None = None
    proxy: str | None = None  # the https address under which a reverse proxy offers the server

    @property
    def is_private(self) -> bool:
        """Whether only this computer can reach it."""
        return _is_loopback(self.host) and self.proxy is None and all(map(_is_loopback, self.names))

    @property
    def is_encrypted(self) -> bool:
        return bool(self.tls_certificate or self.proxy)

    @property
    def url(self) -> str:
        host = self.names[0] if self.names else "localhost" if self._everywhere else self.host
        scheme = "https" if self.tls_certificate else "http"
        return f"{scheme}://{f'[{host}]' if ':' in host else host}:{self.port}"

    @property
    def _everywhere(self) -> bool:
        return self.host in ("0.0.0.0", "::")

    def answers_to(self, host_header: str) -> bool:
        """Any other name may be an outside site's, pointed at this computer."""
        known = (*_LOOPBACK_NAMES, self.host, *self.names, _host_of(self.proxy or ""))
        return _host_of(f"//{host_header}") in {name.lower() for name in known if name}

    def is_own_origin(self, origin: str, host_header: str) -> bool:
        scheme = "https" if self.tls_certificate else "http"
        own = (f"{scheme}://{host_header}", self.proxy and self.proxy.rstrip("/"))
        return origin.lower() in {each.lower().removesuffix(":443") for each in own if each}

    def require_safe(self, *, has_accounts: bool) -> None:
        if bool(self.tls_certificate) != bool(self.tls_key):
            raise Refused("TLS needs both --tls-certificate and --tls-key. Give both or neither.")
        if self.proxy is not None and not _is_https_site(self.proxy):
            raise Refused(
                "--proxy takes the proxy's https address with no path, not {proxy!r}. "
                "Write it as in https://density.example.org.",
                proxy=self.proxy,
            )
        if self.is_private:
            return
        if not has_accounts:
            raise Refused(
                "Other computers could reach this server, and the lab has no accounts to keep "
                "them out. Add one with `pycnolab account add`, or leave out --host, --name and "
                "--proxy."
            )
        if not self.is_encrypted:
            raise Refused(
                "Passwords would cross the network in the clear. Give --tls-certificate and "
                "--tls-key, or state the reverse proxy that encrypts with --proxy URL."
            )
        if self._everywhere and not (self.names or self.proxy):
            raise Refused(
                "With --host {host}, give the name that browsers use: --name HOST.", host=self.host
            )

    def listen(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            listener = socket.create_server((self.host, self.port), family=family)
        except OSError as error:
            if error.errno in _TAKEN:
                raise Refused(
                    "Port {port} is already in use on {host}, perhaps by another "
                    "`pycnolab serve`. Stop that one, or choose another with --port.",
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
        # Connections inherit this. Without it, each answer waits 40 ms for an acknowledgement.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return listener


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _host_of(url: str) -> str | None:
    try:
        return urlsplit(url).hostname
    except ValueError:
        return None


def _is_https_site(url: str) -> bool:
    return url.startswith("https://") and bool(_host_of(url)) and urlsplit(url).path in ("", "/")
