"""Verifying the other end of an encrypted connection."""

import socket
import ssl
import sys
from urllib.parse import urlsplit

from stream.system.errors import AirlightError, redact

PORTS = {"https": 443, "rtsps": 322, "rtmps": 443, "tls": None}
TIMEOUT = 5.0


def trusted_certificates() -> str:
    """The system's file of them, which `SSL_CERT_FILE` overrides, or else certifi's."""
    import certifi

    return ssl.get_default_verify_paths().cafile or certifi.where()


def ffmpeg_options(insecure: bool) -> dict[str, str]:
    """For any URL, since a plain one may lead on to an encrypted one."""
    if insecure:
        return {"tls_verify": "0"}
    # Elsewhere FFmpeg asks the system itself. On Linux it looks where its builder's system kept them.
    return {"tls_verify": "1"} | ({"ca_file": trusted_certificates()} if sys.platform == "linux" else {})


def context(insecure: bool) -> ssl.SSLContext:
    made = ssl.create_default_context()
    made.load_verify_locations(trusted_certificates())
    made.verify_flags &= ~ssl.VERIFY_X509_STRICT  # As lenient as FFmpeg is.
    if insecure:
        made.check_hostname, made.verify_mode = False, ssl.CERT_NONE
    return made


def check_certificate(url: str) -> None:
    """After a failure, raise if the certificate is why. FFmpeg says only that there was an I/O error."""
    try:
        address = urlsplit(url)
        if address.scheme not in PORTS:
            return
        host, port = address.hostname, address.port or PORTS[address.scheme] or 0
        with socket.create_connection((host, port), TIMEOUT) as link:
            context(insecure=False).wrap_socket(link, server_hostname=host).close()
    except ssl.SSLCertVerificationError as error:
        raise untrusted(url, error) from None
    except (OSError, ValueError):
        return


def untrusted(url: str, error: ssl.SSLCertVerificationError) -> AirlightError:
    return AirlightError(
        f"the certificate of {redact(url)} is not trusted ({error.verify_message.rstrip('.')}); "
        "for a camera of your own that signs its own, add --insecure"
    )
