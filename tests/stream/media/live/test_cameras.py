"""The device path, with FFmpeg's virtual device in place of hardware."""

import errno
import fcntl
import struct
import sys
import threading

import av
import pytest

import airlight
from stream.media.live import cameras, connection
from stream.media.locations import is_camera, is_file_name
from stream.media.opening import open_source
from stream.media.settings import InputSettings
from tests import tools

DEVICES = {
    "linux": [("/dev/video42", "Thermal Cam", ["video"]), ("/dev/video40", "Integrated Webcam", ["video"])],
    "darwin": [
        ("0", "Integrated Webcam", ["video"]),
        ("1", "Thermal Cam", ["video"]),
        ("0", "Mic", ["audio"]),
    ],
    "win32": [
        ("@mic", "Mic", ["audio"]),
        ("@usb#1", "Integrated Webcam", ["video"]),
        ("@usb#2", "Thermal Cam", []),
    ],
}


class Machine:
    """Stands in for the system's camera driver, and notes what is asked of it."""

    def __init__(self, monkeypatch, system="linux"):
        self.opened, self.refuse, self.seconds = [], lambda options: None, 60
        real_open, driver = av.open, cameras.DRIVERS[system]
        devices = [av.DeviceInfo(name, text, False, kinds) for name, text, kinds in DEVICES[system]]

        def virtual_open(address, mode, format=None, options=None, **others):
            if format != driver.format:
                return real_open(address, mode, format, options, **others)
            self.opened.append((address, options))
            if code := self.refuse(options):
                av.error.err_check(-code)
            size, rate = options.get("video_size", "64x48"), options.get("framerate", 30)
            return real_open(
                f"testsrc2=s={size}:r={rate}:d={self.seconds},format=yuyv422,realtime", "r", "lavfi"
            )

        monkeypatch.setattr(cameras, "_driver", lambda: driver)
        monkeypatch.setattr(av, "enumerate_input_devices", lambda format: devices)
        monkeypatch.setattr(av, "open", virtual_open)


@pytest.mark.parametrize(
    ("system", "location", "address"),
    [
        ("linux", "camera", "/dev/video40"),
        ("linux", "42", "/dev/video42"),
        ("linux", "/dev/video42", "/dev/video42"),
        ("linux", "camera:thermal", "/dev/video42"),
        ("darwin", "camera", "0:none"),
        ("darwin", "camera:Thermal Cam", "1:none"),
        ("win32", "0", "video=@usb#1"),
        ("win32", "camera:1", "video=@usb#2"),
    ],
)
def test_each_spelling_reaches_its_device(monkeypatch, system, location, address):
    machine = Machine(monkeypatch, system)
    open_source(location, InputSettings()).close()
    assert machine.opened[0][0] == address


def test_a_camera_without_jpeg_is_recorded_at_the_size_and_rate_asked(monkeypatch, clips):
    machine = Machine(monkeypatch)
    machine.refuse = lambda options: errno.EINVAL if "input_format" in options else None
    for _ in range(2):  # A camera does not wait while the first run compiles.
        airlight.run(
            "camera", clips.folder / "out.mp4", [], size="96x64", fps=20, duration=0.5, overwrite=True
        )
    [video] = tools.streams(clips.folder / "out.mp4")
    assert (video["width"], video["height"], video["r_frame_rate"]) == (96, 64, "20/1")
    assert 5 <= int(video["nb_frames"]) <= 10


def test_an_unplugged_camera_is_opened_again(monkeypatch):
    machine = Machine(monkeypatch)
    machine.seconds = 0.2
    times = [frame.time for frame in airlight.frames("camera", [], duration=1.2)]
    assert len(machine.opened) > 1 and len(times) > 6 and times == sorted(set(times))


@pytest.mark.parametrize(
    ("location", "code", "message"),
    [
        ("77", None, "there is no camera '77'"),
        ("camera:drone", None, "there is no camera 'drone'"),
        ("42", errno.EBUSY, r"camera 42 \(Thermal Cam\) is busy"),
        ("42", errno.EACCES, "'video' group"),
        ("42", errno.EIO, "does not open"),
    ],
)
def test_a_missing_or_busy_camera_is_named_with_those_available(monkeypatch, location, code, message):
    Machine(monkeypatch).refuse = lambda options: code
    with pytest.raises(airlight.AirlightError, match=rf"{message}.*40 \(Integrated Webcam\), 42 \(Thermal"):
        open_source(location, InputSettings())


def test_a_driver_that_hangs_is_left_behind(monkeypatch):
    released = threading.Event()
    Machine(monkeypatch).refuse = lambda options: released.wait() and errno.EIO
    monkeypatch.setattr(connection, "TIMEOUT", 0.1)
    monkeypatch.setattr("stream.system.threads.JOIN_SECONDS", 0)
    with pytest.raises(airlight.AirlightError, match="camera 42 did not answer"):
        open_source("42", InputSettings())
    released.set()


def test_this_system_has_its_driver_and_explains_a_file_named_like_a_camera(tmp_path):
    assert av.ContainerFormat(cameras.DRIVERS[sys.platform].format).is_input
    (tmp_path / "97").mkdir()
    tools.assert_one_line(
        tools.airlight("preview", "97", "--port", 0, cwd=tmp_path), "no camera '97'", "./97"
    )


@pytest.mark.parametrize("name", ["./0", "2024", "01", "0.mp4", "camera.mp4", "camera/a.mp4", "cameras"])
def test_files_are_not_taken_for_cameras(name):
    assert is_file_name(name) and not is_camera(name)


def test_a_screen_is_recorded_only_by_name(monkeypatch):
    monkeypatch.setitem(DEVICES, "darwin", [("0", "Capture screen 0", ["video"])])
    machine = Machine(monkeypatch, "darwin")
    for location in ("camera", "0"):
        with pytest.raises(airlight.AirlightError, match="there is no camera"):
            open_source(location, InputSettings())
    open_source("camera:screen", InputSettings()).close()
    assert [address for address, _ in machine.opened] == ["0:none"]


def test_a_webcams_metadata_node_is_no_camera(monkeypatch):
    own = {"/dev/null": 0x04200001, "/dev/zero": 0x04A00000}  # What a UVC webcam's two nodes report.
    monkeypatch.setitem(DEVICES, "linux", [(node, "Webcam", ["video"]) for node in own])
    Machine(monkeypatch)
    monkeypatch.setattr(fcntl, "ioctl", lambda node, *_: struct.pack("84x2I12x", 0x84A00001, own[node.name]))
    assert [camera.device for camera in cameras.list_cameras()] == ["/dev/null"]
