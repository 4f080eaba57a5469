"""Where a broker is, and how to log in to it. The password is in no text that is made from it."""

from __future__ import annotations

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from ....grid.errors import InputError
from ...transport.listeners import endpoint

USER_VARIABLE = "GRIDLOOP_MQTT_USER"
PASSWORD_VARIABLE = "GRIDLOOP_MQTT_PASSWORD"
DEFAULT_USER = "gridloop"
_MAX_CREDENTIAL_LENGTH = 1000
_DEFAULT_PORTS = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883, "ssl": 8883}
_TLS_SCHEMES = ("mqtts", "ssl")


def login(user: str | None = None, password: str | None = None) -> tuple[str | None, str | None]:
    """Return the user and the password for a broker.

    What is not given comes from the environment, which other users of the machine cannot see.
    """
    password = password or os.environ.get(PASSWORD_VARIABLE) or None
    user = user or os.environ.get(USER_VARIABLE) or None
    if password and not user:
        user = DEFAULT_USER
    if not all(text.isprintable() and len(text) <= _MAX_CREDENTIAL_LENGTH for text in (user or "", password or "")):
        raise InputError(
            f"the broker's user and password are printable text, of up to {_MAX_CREDENTIAL_LENGTH} characters"
        )
    return user, password


@dataclass(frozen=True)
class BrokerAddress:
    """A broker's host and port, with the login and the TLS settings for it."""

    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @classmethod
    def parse(cls, url: str, ca: Path | None = None, certificate: Path | None = None) -> BrokerAddress:
        """Return the address in a URL such as `mqtts://user:password@host:8883`.

        `ca` replaces the system's certificate authorities. `certificate` is the client's own, with its key.
        """
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            host = parts.hostname
            port = parts.port
            # A slash, `?` or `#` in a password would otherwise leave its start to be shown as the host and port.
            ends_at_port = parts.path in ("", "/") and not parts.query and not parts.fragment
            if not (ends_at_port and parts.scheme in _DEFAULT_PORTS and host and host.encode("idna") and port != 0):
                raise ValueError
        except ValueError:
            cause = "the broker's address must have the form mqtt://HOST:PORT or mqtts://HOST:PORT"
            if "@" in url:
                cause += "; percent-encode any `/?#` in a password"
            raise InputError(cause) from None
        uses_tls = parts.scheme in _TLS_SCHEMES
        if (ca or certificate) and not uses_tls:
            raise InputError("certificates go with an address that starts with mqtts://")
        username, password = login(unquote(parts.username or ""), unquote(parts.password or ""))
        tls = _tls_context(ca, certificate) if uses_tls else None
        return cls(host, port or _DEFAULT_PORTS[parts.scheme], username, password, tls)

    def __str__(self) -> str:
        return f"{'mqtts' if self.tls else 'mqtt'}://{endpoint(self.host, self.port)}"


def _tls_context(ca: Path | None, certificate: Path | None) -> ssl.SSLContext:
    current_file = ca
    expected = "a PEM file of certificates"
    try:
        context = ssl.create_default_context(cafile=ca)
        if certificate:
            current_file = certificate
            expected = "a PEM file with a certificate and its key, unencrypted"
            context.load_cert_chain(certificate, password="")
    except ssl.SSLError:
        raise InputError(f"is not {expected}", str(current_file)) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", str(current_file)) from None
    return context
