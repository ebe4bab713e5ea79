"""Finding and opening this machine's cameras, through FFmpeg's device for each system."""

import errno
import struct
import sys
from dataclasses import dataclass
from pathlib import Path

import av
from av.container import InputContainer

from stream.media.settings import InputSettings
from stream.system.errors import Absent, AirlightError, reason

QUERY_CAPABILITIES, HAS_OWN, CAPTURES = 0x80685600, 0x80000000, 0x1001  # From Video4Linux's videodev2.h.
SCREEN = "Capture screen"  # AVFoundation counts each display as one more camera.


@dataclass(frozen=True)
class Driver:
    format: str
    address: str = "{}"
    attempts: tuple[dict[str, str], ...] = ({},)  # Options to try, in order.
    permission: str = "allow this terminal to use the camera in the system's privacy settings"


DRIVERS = {
    # Over USB 2, uncompressed 720p manages ten frames a second.
    "linux": Driver(
        "v4l2", attempts=({"input_format": "mjpeg"}, {}), permission="add yourself to the 'video' group"
    ),
    # AVFoundation's default of 29.97 is a rate that most cameras refuse.
    "darwin": Driver("avfoundation", "{}:none", ({"framerate": "30"}, {})),
    "win32": Driver("dshow", "video={}", ({"rtbufsize": "64M"},)),
}


@dataclass(frozen=True)
class Camera:
    index: int
    device: str
    name: str

    def __str__(self) -> str:
        return f"{self.index} ({self.name})"


def list_cameras() -> list[Camera]:
    """On Linux, camera N is /dev/videoN. Elsewhere they are counted in the system's order."""
    try:
        devices = av.enumerate_input_devices(_driver().format)
    except (av.FFmpegError, ValueError):
        return []
    cameras = []
    devices = [device for device in devices if _gives_pictures(device.name)]
    for count, device in enumerate(d for d in devices if "video" in d.media_types or not d.media_types):
        number = device.name.removeprefix("/dev/video")
        cameras.append(Camera(int(number) if number.isdecimal() else count, device.name, device.description))
    return sorted(cameras, key=lambda camera: camera.index)


def _gives_pictures(device: str) -> bool:
    """A Linux webcam has a second node, for metadata, which FFmpeg lists as a camera too."""
    if sys.platform != "linux" or not device.startswith("/dev/"):
        return True
    import fcntl

    try:
        with Path(device).open("rb", buffering=0) as node:
            whole, own = struct.unpack_from("84x2I", fcntl.ioctl(node, QUERY_CAPABILITIES, bytes(104)))
    except OSError:  # Opening it will say what is wrong.
        return True
    return bool((own if whole & HAS_OWN else whole) & CAPTURES)


def open_camera(location: str, settings: InputSettings) -> InputContainer:
    driver, cameras = _driver(), list_cameras()
    camera = _find(location, cameras)
    wishes = {"video_size": settings.size, "framerate": settings.fps and f"{settings.fps:g}"}
    asked = {key: str(value) for key, value in wishes.items() if value}
    for attempt in driver.attempts:
        try:
            return av.open(driver.address.format(camera.device), "r", driver.format, attempt | asked)
        except av.FFmpegError as error:
            failure = error
    if failure.errno == errno.EBUSY:
        fault = "is busy; close the program that is using it"
    elif failure.errno in (errno.EACCES, errno.EPERM):
        fault = f"may not be opened; {driver.permission}"
    else:  # macOS and Windows give the same error for every cause.
        fix = "try another --size or --fps" if asked else "check that this terminal may use it"
        fault = f"does not open ({reason(failure)}); close other programs that use it, or {fix}"
    raise Absent(f"camera {camera} {fault}; {_available(cameras)}")


def _driver() -> Driver:
    return DRIVERS.get(sys.platform, DRIVERS["linux"])


def _find(location: str, cameras: list[Camera]) -> Camera:
    wanted = location.removeprefix("camera").removeprefix(":").strip()
    if not wanted.casefold().startswith((SCREEN.casefold(), "screen")):  # Never record one unasked.
        cameras = [camera for camera in cameras if not camera.name.startswith(SCREEN)]
    if wanted.isdecimal():
        matches = [camera for camera in cameras if camera.index == int(wanted)]
    else:
        matches = [camera for camera in cameras if wanted in (camera.device, camera.name)]
        matches = matches or [camera for camera in cameras if wanted.casefold() in camera.name.casefold()]
    if matches:
        return matches[0]
    # A link such as /dev/v4l/by-id/..., or a device that is not listed because it may not be opened.
    device = Path(wanted if wanted.startswith("/dev/") else f"/dev/video{wanted or 0}")
    if device.exists() and _gives_pictures(str(device)):
        number = device.resolve().name.removeprefix("video")
        return Camera(int(number) if number.isdecimal() else 0, str(device), str(device))
    missing = f"there is no camera '{wanted}'" if wanted else "there is no camera"
    if Path(location).exists():
        raise AirlightError(f"{missing}; for the file or folder of that name, write ./{location}")
    fix = _available(cameras) if cameras else "none is available, so plug one in, or give a file or URL"
    raise Absent(f"{missing}; {fix}")


def _available(cameras: list[Camera]) -> str:
    return f"available: {', '.join(map(str, cameras)) or 'none'}"
