"""Where a broker is, and how to log in to it. The password is in no text that is made from it."""

from __future__ import annotations

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from ....grid.errors import InputError
from ...transport.listeners import endpoint

USER_VARIABLE, PASSWORD_VARIABLE = "GRIDLOOP_MQTT_USER", "GRIDLOOP_MQTT_PASSWORD"
USUAL_USER = "gridloop"
_PORTS = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883, "ssl": 8883}


def login(user: str | None = None, password: str | None = None) -> tuple[str | None, str | None]:
    """What is not given comes from the environment, which other users of the machine cannot see."""
    password = password or os.environ.get(PASSWORD_VARIABLE) or None
    user = user or os.environ.get(USER_VARIABLE) or (password and USUAL_USER)
    if not all(text.isprintable() and len(text) <= 1000 for text in (user or "", password or "")):
        raise InputError("the broker's user and password are printable text, of up to 1000 characters")
    return user, password


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @classmethod
    def parse(cls, url: str, ca: Path | None = None, certificate: Path | None = None) -> BrokerAddress:
        """`ca` replaces the system's authorities. `certificate` is the client's own, with its key."""
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            # A slash, `?` or `#` in a password would otherwise leave its start to be shown as the host and port.
            whole = parts.path in ("", "/") and not parts.query and not parts.fragment
            host, port = parts.hostname, parts.port
            if not (whole and parts.scheme in _PORTS and host and host.encode("idna") and port != 0):
                raise ValueError
        except ValueError:
            cause = "the broker's address must have the form mqtt://HOST:PORT or mqtts://HOST:PORT"
            raise InputError(cause + "; percent-encode any `/?#` in a password" * ("@" in url)) from None
        secure = _PORTS[parts.scheme] == _PORTS["mqtts"]
        if (ca or certificate) and not secure:
            raise InputError("certificates go with an address that starts with mqtts://")
        given = (part and unquote(part) for part in (parts.username, parts.password))
        return cls(host, port or _PORTS[parts.scheme], *login(*given), _context(ca, certificate) if secure else None)

    def __str__(self) -> str:
        return f"{'mqtts' if self.tls else 'mqtt'}://{endpoint(self.host, self.port)}"


def _context(ca: Path | None, certificate: Path | None) -> ssl.SSLContext:
    reading, wanted = ca, "a PEM file of certificates"
    try:
        context = ssl.create_default_context(cafile=ca)
        if certificate:
            reading, wanted = certificate, "a PEM file with a certificate and its key, unencrypted"
            context.load_cert_chain(certificate, password="")
    except ssl.SSLError:
        raise InputError(f"is not {wanted}", str(reading)) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", str(reading)) from None
    return context
