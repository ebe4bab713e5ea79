"""Files that send what is written to them over HTTP or TCP.

FFmpeg's own HTTP client never looks at the answer to an upload, so a refusal would pass for success.
"""

import http.client
import re
import socket
import ssl
import urllib.request
from base64 import b64encode
from contextlib import suppress
from http import HTTPStatus
from typing import BinaryIO, cast
from urllib.parse import unquote, urlsplit

from stream.media.live import tls
from stream.system.errors import AirlightError, redact

TIMEOUT, CHALLENGE_SECONDS = 5.0, 2.0
STATUS = re.compile(rb"HTTP/\d\.\d (\d{3}) ?([ -~]*)\r\n(.*?\r\n)??\r\n", re.DOTALL)
DIGEST = re.compile(rb"^www-authenticate: *digest +([^\r]*)", re.IGNORECASE | re.MULTILINE)


def open_tcp(url: str) -> BinaryIO:
    address = urlsplit(url)
    with socket.create_connection((address.hostname, address.port or 0), TIMEOUT) as link:
        return cast(BinaryIO, link.makefile("wb"))


class HttpUpload:
    """A POST of no stated length. A receiver may answer before the body, during it, after it, or never."""

    def __init__(self, url: str, insecure: bool) -> None:
        self._url, self._address, self._insecure = url, urlsplit(url), insecure
        self._path = (self._address.path or "/") + (f"?{self._address.query}" if self._address.query else "")
        if self._address.username is None:
            self._post({})
            return
        self._post({"Expect": "100-continue"})  # To learn how the password is to be given.
        answer = self._answer(CHALLENGE_SECONDS)
        if answer is None or int(answer[1]) == HTTPStatus.UNAUTHORIZED:
            self._link.close()
            self._post({"Authorization": self._credentials(answer[0] if answer else b"")})
        else:
            self._check(answer)

    def write(self, data: bytes) -> int:
        self._check(self._answer(0))
        try:
            self._link.sendall(b"%x\r\n%b\r\n" % (len(data), data) if data else b"")
        except OSError:
            self._check(self._answer(0))  # A receiver that refuses also hangs up.
            raise
        return len(data)

    def finish(self) -> None:
        with suppress(OSError):  # It has had all that there is.
            self._link.sendall(b"0\r\n\r\n")
        while answer := self._answer(0 if self._is_accepted else TIMEOUT):
            self._check(answer)

    def close(self) -> None:
        self._link.close()

    def _post(self, headers: dict[str, str]) -> None:
        secure, host, port = self._address.scheme == "https", self._address.hostname or "", self._address.port
        proxy = (
            None
            if urllib.request.proxy_bypass(host)
            else urllib.request.getproxies().get(self._address.scheme)
        )
        via = urlsplit(proxy) if proxy else self._address
        if secure:
            connection: http.client.HTTPConnection = http.client.HTTPSConnection(
                via.hostname or "", via.port, timeout=TIMEOUT, context=tls.context(self._insecure)
            )
        else:
            connection = http.client.HTTPConnection(via.hostname or "", via.port, timeout=TIMEOUT)
        if proxy and secure:
            connection.set_tunnel(host, port)
        origin = f"http://{self._address.netloc.rpartition('@')[2]}" if proxy and not secure else ""
        try:
            connection.putrequest("POST", origin + self._path, skip_accept_encoding=True)
            for name, value in {
                "Transfer-Encoding": "chunked",
                "Content-Type": "video/mp2t",
                **headers,
            }.items():
                connection.putheader(name, value)
            connection.endheaders()
        except ssl.SSLCertVerificationError as error:
            raise tls.untrusted(self._url, error) from None
        except http.client.InvalidURL:
            raise AirlightError(f"{self._url} is not a valid address; write a space in it as %20") from None
        self._link, self._heard, self._is_accepted = connection.sock, b"", False

    def _credentials(self, challenge: bytes) -> str:
        user, password = unquote(self._address.username or ""), unquote(self._address.password or "")
        if not (digest := DIGEST.search(challenge)):
            return f"Basic {b64encode(f'{user}:{password}'.encode()).decode()}"
        url, passwords = f"http://receiver{self._path}", urllib.request.HTTPPasswordMgrWithDefaultRealm()
        passwords.add_password(None, url, user, password)
        terms = urllib.request.parse_keqv_list(urllib.request.parse_http_list(digest[1].decode("latin-1")))
        request = urllib.request.Request(url, method="POST")
        return f"Digest {urllib.request.HTTPDigestAuthHandler(passwords).get_authorization(request, terms)}"

    def _answer(self, seconds: float) -> re.Match[bytes] | None:
        """The next status line and its headers, if they come in that time."""
        self._link.settimeout(seconds)
        with suppress(OSError):
            while (
                not STATUS.match(self._heard)
                and len(self._heard) < 1 << 16
                and (more := self._link.recv(4096))
            ):
                self._heard += more
        self._link.settimeout(TIMEOUT)
        if answer := STATUS.match(self._heard):
            self._heard = self._heard[answer.end() :]
        return answer

    def _check(self, answer: re.Match[bytes] | None) -> None:
        status = int(answer[1]) if answer else 0
        self._is_accepted |= status >= HTTPStatus.OK
        if answer and status >= HTTPStatus.MULTIPLE_CHOICES:
            is_denied = status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)
            fix = "check the user name and password" if is_denied else "check the address"
            raise AirlightError(f"{redact(self._url)} answered {status} {answer[2].decode()}; {fix}")
