"""The server's guards and flow, spoken to as a browser would."""

import asyncio
import signal
import socket
import subprocess

import aiohttp

from stream.web.guard import token_for
from tests import tools
from tests.cameras import running

ROUTES = ("", "main.js", "snapshot.png", "chain.toml", "thumbnails/0.jpg", "socket")


def talk(conversation):
    async def main():
        async with aiohttp.ClientSession(cookie_jar=aiohttp.CookieJar(unsafe=True)) as session:
            return await asyncio.wait_for(conversation(session), 60)

    return asyncio.run(main())


async def statuses(session, address, headers=None):
    found = []
    for route in ROUTES[:-1]:
        async with session.get(address + route, headers=headers) as response:
            assert "frame-ancestors 'none'" in response.headers["Content-Security-Policy"]
            found.append(response.status)
    try:
        await (await session.ws_connect(address + "socket", headers=headers)).close()
    except aiohttp.WSServerHandshakeError as error:
        return {*found, error.status}
    return {*found, 200}


def test_only_its_own_page_is_answered(preview, ramp):
    address = preview(ramp.parent).address
    welcome = [
        {},
        {"Origin": address[:-1], "Sec-Fetch-Site": "same-origin"},
        {"Host": "localhost:9"},
        {"Host": "[::1]"},
    ]
    strangers = [
        *(
            {"Host": name}
            for name in ("site.example", "localhost.site.example", "127.0.0.1.site.example", "[")
        ),
        {"Host": "site.example", "Origin": "http://site.example"},
        *({"Origin": origin} for origin in ("http://site.example", "null", "http://127.0.0.1:1")),
        *({"Sec-Fetch-Site": site, "Sec-Fetch-Dest": "image"} for site in ("cross-site", "same-site")),
    ]

    async def conversation(session):
        for headers in welcome + strangers:
            assert await statuses(session, address, headers) == {200 if headers in welcome else 403}, headers

    talk(conversation)


def test_any_other_address_gets_a_token_which_every_route_needs(preview, ramp):
    assert not any(map(token_for, ("127.0.0.1", "::1", "localhost")))
    assert len({token_for(host) for host in ("0.0.0.0", "::", "", "controller.example")} - {None}) == 4
    address = preview(ramp.parent, token="s3cret").address

    async def conversation(session):
        for wrong in ("", "s3cre", "é"):
            assert (await session.get(address, params={"token": wrong})).status == 403
        assert await statuses(session, address) == {403}
        assert str((await session.get(address, params={"token": "s3cret"})).url) == address
        assert await statuses(session, address) == {200}
        assert await statuses(session, address, {"Origin": "http://site.example"}) == {403}

    talk(conversation)


def test_a_thumbnail_is_asked_for_by_number_alone(preview, ramp):
    (ramp.parent / "spoilt.jpg").write_text("no picture")
    folder, file = preview(ramp.parent).address, preview(ramp).address

    async def conversation(session):
        for name in ("1", "2", "-1", "9" * 5000, "ramp.mkv", "..%2Framp.mkv"):
            assert (await session.get(f"{folder}thumbnails/{name}.jpg")).status == 404
        assert (await session.get(f"{file}thumbnails/0.jpg")).status == 404
        assert (await (await session.get(f"{folder}thumbnails/0.jpg")).read()).startswith(b"\xff\xd8")

    talk(conversation)


def test_any_window_gives_a_picture(preview, ramp):
    address = preview(ramp).address

    async def conversation(session):
        for window in ([1, 1, 1, 1], [0, 0, 0, 0], [0.33, 0.5, 0.11, 1], [0, 0, 2, -1], ["a"] * 4, {}):
            viewer, frames = await session.ws_connect(address + "socket"), 0
            await viewer.send_json({"do": "view", "name": "half", "width": 10**9, "window": window})
            while frames < 4:
                message = await viewer.receive()
                assert message.type in (aiohttp.WSMsgType.BINARY, aiohttp.WSMsgType.TEXT)
                if message.type is aiohttp.WSMsgType.BINARY:
                    frames += 1
                    await viewer.send_json({"do": "next"})
            await viewer.close()

    talk(conversation)


def test_bad_requests_are_refused_and_a_stalled_viewer_holds_up_nobody(preview, ramp):
    controller = preview(ramp)
    bad = ["", "[]", "[" * 5000, '{"do": "set"}', '{"do": "seek", "to": "x"}', '{"do": "add", "stage": "os"}']

    async def conversation(session):
        stalled, viewer = [await session.ws_connect(controller.address + "socket") for _ in range(2)]
        for text in bad:
            await viewer.send_str(text)
        frames, refusals = 0, []
        while frames < 15 or len(refusals) < len(bad):
            message = await viewer.receive()
            if message.type is aiohttp.WSMsgType.BINARY:
                frames += 1
                await viewer.send_json({"do": "next"})
            elif message.json()["type"] == "reply":
                refusals.append(message.json()["error"])
        assert all(refusals)
        await stalled.send_str("")
        backlog = 0
        async for message in stalled:
            backlog += message.type is aiohttp.WSMsgType.BINARY
            if message.type is aiohttp.WSMsgType.TEXT and message.json()["type"] == "reply":
                break
        assert backlog == 2

    talk(conversation)


def test_the_command_serves_until_it_is_stopped_and_closes_its_recording(ramp, tmp_path):
    arguments = "preview", ramp, "--no-browser", "--port", 0, "--folder", tmp_path
    with running(*tools.COMMAND, *arguments, stdout=subprocess.PIPE, text=True) as process:
        address = process.stdout.readline().strip()
        assert address.startswith("http://127.0.0.1:")

        async def conversation(session):
            viewer = await session.ws_connect(address + "socket")
            await viewer.send_json({"do": "record", "on": True})
            async for message in viewer:
                if message.type is aiohttp.WSMsgType.TEXT and message.json().get("recording"):
                    return process.send_signal(signal.SIGINT)
            raise AssertionError("it never recorded")

        talk(conversation)
        assert process.wait(30) == 0
    [recording] = tmp_path.glob("airlight-*.mp4")
    assert int(tools.streams(recording)[0]["nb_frames"]) > 1


def test_a_busy_port_gets_one_line(ramp):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = tools.airlight("preview", ramp, "--port", taken.getsockname()[1])
    tools.assert_one_line(done, "in use", "--port")
