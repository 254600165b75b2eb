"""The certificates that TLS connections are made and accepted with."""

import ssl
from typing import NamedTuple

from gateway.telephony.settings import SipSettings


class Contexts(NamedTuple):
    client: ssl.SSLContext | None
    server: ssl.SSLContext | None
    """None without a certificate of ours: the trunk then calls in over our connection to it."""


def load_contexts(settings: SipSettings) -> Contexts:
    """Raises `OSError`, naming the setting, for a file that cannot be used."""
    setting = f"sip.tls_ca: {settings.tls_ca} must hold certificates"
    try:
        client, server = ssl.create_default_context(cafile=settings.tls_ca), None
        if own := settings.tls_certificate:
            setting = f"sip.tls_certificate: {own} must hold a certificate and its unencrypted key"
            server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            for context in (client, server):
                context.load_cert_chain(own, password="")
    except OSError as error:
        raise OSError(f"{setting}, as PEM ({error.strerror})") from error
    return Contexts(client, server)
