"""TLS and HTTP's refusals, against servers on loopback."""

import hashlib
import socket
import ssl
import subprocess
import threading
from base64 import b64encode
from contextlib import contextmanager, suppress
from functools import partial
from http.server import BaseHTTPRequestHandler, SimpleHTTPRequestHandler
from urllib.request import parse_http_list, parse_keqv_list

import pytest

import airlight
from tests.cameras import serve
from tests.tools import H264, VIDEO, frame_times


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    path = tmp_path_factory.mktemp("tls") / "camera.pem"
    request = (
        "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=camera -addext subjectAltName=DNS:localhost"
    )
    subprocess.run([*request.split(), "-keyout", path, "-out", path], check=True, capture_output=True)
    return path


@contextmanager
def serving(handler, certificate=None):
    tls = certificate and ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    if tls:
        tls.load_cert_chain(certificate)
    server = serve(handler, tls)
    try:
        yield f"localhost:{server.server_port}"
    finally:
        server.shutdown()
        server.server_close()


@pytest.mark.parametrize("name", ["in.mkv", "in.m3u8"])
def test_a_source_is_read_if_it_is_trusted_or_the_user_insists(clips, certificate, monkeypatch, name):
    clips.make(name)
    with serving(partial(SimpleHTTPRequestHandler, directory=clips.folder), certificate) as host:
        run = partial(airlight.run, f"https://{host}/{name}", clips.folder / "out.mp4", [], overwrite=True)
        with pytest.raises(airlight.AirlightError, match=r"not trusted \(self.signed.*--insecure"):
            run()
        assert run(insecure=True).frames == 25
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert run().frames == 25


def test_a_playlists_missing_part_is_named(clips, certificate, caplog):
    clips.make("in.m3u8", f"{VIDEO} {H264} -g 5 -hls_time 0.2 -hls_list_size 0")
    (clips.folder / "in2.ts").unlink()
    with serving(partial(SimpleHTTPRequestHandler, directory=clips.folder), certificate) as host:
        report = airlight.run(f"https://{host}/in.m3u8", clips.folder / "out.mp4", [], insecure=True)
    assert report.frames == 20
    assert "in2.ts" in caplog.text


@pytest.mark.parametrize("scheme", ["https", "rtsps", "rtmps"])
def test_nothing_is_said_to_a_stranger_in_either_direction(clips, certificate, scheme, monkeypatch):
    heard = []

    class Listener(BaseHTTPRequestHandler):
        def handle(self):
            with suppress(OSError):
                heard.extend(self.rfile.read(1))

    with serving(Listener, certificate) as host:
        url, clip = f"{scheme}://{host}/a/b", clips.make("in.mp4")
        for ends in ((url, clips.folder / "out.mp4"), (clip, url)):
            with pytest.raises(airlight.AirlightError, match="certificate"):
                airlight.run(*ends, [])
        assert not heard
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        for ends in ((url, clips.folder / "out.mp4"), (clip, url)):
            heard.clear()
            with pytest.raises(airlight.AirlightError, match=r"^(?!.*certificate)"):
                airlight.run(*ends, [])  # It gets through, to a server that speaks none of these.
            assert heard


def receiver(path, verdict, early):
    class Receiver(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def handle_expect_100(self):
            return True

        def do_POST(self):
            status, challenge = verdict(self.headers.get("Authorization", ""))
            if status == 200 or not early:
                with path.open("wb") as file:
                    while size := int(self.rfile.readline() or b"0", 16):
                        file.write(self.rfile.read(size + 2)[:-2])
            self.send_response(status)
            self.send_header("WWW-Authenticate", challenge)
            self.end_headers()
            self.close_connection = True

    return Receiver


@pytest.mark.parametrize("early", [True, False])
@pytest.mark.parametrize(("status", "fix"), [(401, "password"), (404, "address"), (500, "address")])
def test_a_receivers_refusal_is_an_error(clips, status, fix, early):
    clip = clips.make("in.mp4", f"{VIDEO} -t 0.3 {H264}")
    with (
        serving(receiver(clips.folder / "got.ts", lambda _: (status, "Basic"), early)) as host,
        pytest.raises(airlight.AirlightError, match=f"answered {status}.*{fix}"),
    ):
        airlight.run(clip, f"http://{host}/live", [])


def basic(given):
    return 200 if given == f"Basic {b64encode(b'me:s3cret').decode()}" else 401, 'Basic realm="r"'


def digest(given):
    def md5(*parts):
        return hashlib.md5(":".join(parts).encode()).hexdigest()

    terms = parse_keqv_list(parse_http_list(given.removeprefix("Digest ")))
    proof = md5(
        md5("me:r:s3cret"), "n", terms.get("nc", ""), terms.get("cnonce", ""), "auth", md5("POST:/live")
    )
    return 200 if terms.get("response") == proof else 401, 'Digest realm="r", nonce="n", qop="auth"'


@pytest.mark.parametrize("verdict", [basic, digest])
def test_a_password_is_given_as_the_receiver_asks(clips, certificate, verdict):
    clip, got = clips.make("in.mp4", f"{VIDEO} -t 0.4 {H264}"), clips.folder / "got.ts"
    with serving(receiver(got, verdict, early=True), certificate) as host:
        airlight.run(clip, f"https://me:s3cret@{host}/live", [], insecure=True)
        assert len(frame_times(got)) == 10
        with pytest.raises(airlight.AirlightError, match=r"me:\*\*\*@.*401"):
            airlight.run(clip, f"https://me:wrong@{host}/live", [], insecure=True)


@pytest.mark.parametrize("scheme", ["rtsp", "rtmp"])
def test_other_threads_run_while_an_output_connects(clips, scheme):
    """A thread of ours hears the greeting. If it could not run, the sender would have hung up by then."""
    still_there = []

    def listen():
        with server.accept()[0] as link:
            link.settimeout(1)
            try:
                while link.recv(4096):
                    pass
            except TimeoutError:
                still_there.append(True)

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        (listener := threading.Thread(target=listen)).start()
        with pytest.raises(airlight.AirlightError) as caught:
            airlight.run(clips.make("in.mp4"), f"{scheme}://127.0.0.1:{server.getsockname()[1]}/a/b", [])
        listener.join()
    assert still_there and "timed out" not in str(caught.value)
