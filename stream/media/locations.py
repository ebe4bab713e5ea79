"""Telling what an INPUT or OUTPUT argument names."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

PIPE = "-"
RADIANCE_EXTENSIONS = frozenset({"hdr", "exr", "pfm"})
WRITTEN_STILLS = RADIANCE_EXTENSIONS | {
    "jpg",
    "jpeg",
    "jfif",
    "png",
    "tif",
    "tiff",
    "webp",
    "bmp",
    "ppm",
    "pgm",
}
PHONE_STILLS = frozenset({"heic", "heif", "hif", "avif"})  # These are only read.
STILL_EXTENSIONS = WRITTEN_STILLS | PHONE_STILLS
RAW_STILLS = frozenset({"dng", "gpr", "cr2", "cr3", "crw", "nef", "nrw", "arw", "sr2", "srf", "raf", "orf"})
RAW_STILLS |= {"rw2", "rwl", "pef", "srw", "3fr", "iiq", "x3f"}
CAMCORDER_VIDEOS = frozenset({"mod", "tod", "m2t", "m2v", "insv", "360", "3g2", "f4v", "qt", "trp"})
VIDEO_EXTENSIONS = frozenset(
    {"mp4", "m4v", "mov", "3gp", "mkv", "webm", "avi", "flv", "wmv", "asf", "ogv", "nut", "gif"}
    | {"ts", "mts", "m2ts", "mpg", "mpeg", "vob", "mxf", "dv", "dav"}
    | {"y4m", "h264", "264", "hevc", "h265", "265", "mjpeg"}
    | CAMCORDER_VIDEOS
)
# Folders in which a system or a NAS keeps thumbnails and deleted files.
SYSTEM_FOLDERS = {"@eadir", "#recycle", "@recycle", "$recycle.bin", "recycler", "recycled", "__macosx"}
SYSTEM_FOLDERS |= {"#snapshot", "@recently-snapshot", "system volume information", "lost+found"}
NUMBER_FIELD = re.compile(r"%(0\d{1,2})?d")
CAMERA = re.compile(r"[0-9]|[1-9][0-9]|camera(:.*)?|/dev/video[0-9]+|/dev/v4l/.+")


def extension(location: str | Path) -> str:
    return Path(location).suffix.lower().lstrip(".")


def is_url(location: str) -> bool:
    return re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", location) is not None


def is_camera(location: str) -> bool:
    """By spelling alone, so that a config means the same in any folder. A file named 0 is `./0`."""
    return CAMERA.fullmatch(location) is not None


def is_remote(location: str) -> bool:
    """Whether it may be absent now and there later."""
    return is_url(location) or is_camera(location)


def is_file_name(location: str) -> bool:
    return location != PIPE and not is_url(location) and not is_camera(location)


def is_pipe(location: str) -> bool:
    with suppress(OSError, ValueError):
        return location == PIPE or Path(location).is_fifo()
    return False


def is_folder(location: str) -> bool:
    return bool(location) and is_file_name(location) and Path(location).is_dir()


def file_location(path: Path) -> str:
    """The path, spelt so that it is not taken for a camera or the pipe."""
    return str(path) if is_file_name(str(path)) or path.is_absolute() else f"./{path}"


def as_location(given: object) -> str:
    """Text is read as the command line reads it, and a path object always means a file."""
    return file_location(Path(given)) if isinstance(given, os.PathLike) else str(given)


def is_sequence(location: str) -> bool:
    """Whether it is a pattern such as `frames/%04d.png`. A real file of that name wins."""
    path = Path(location)
    numbered = NUMBER_FIELD.search(path.name) is not None and extension(path) in STILL_EXTENSIONS
    return is_file_name(location) and numbered and not path.exists()


def numbered(pattern: str, number: int) -> Path:
    path = Path(pattern)
    return path.with_name(NUMBER_FIELD.sub(lambda field: field[0] % number, path.name, count=1))


def sequence_files(pattern: str) -> list[Path]:
    """The files that match a pattern, in numerical order. The numbers may start anywhere and have gaps."""
    path = Path(pattern)
    before, _, after = NUMBER_FIELD.split(path.name, maxsplit=1)
    name = re.compile(f"{re.escape(before)}([0-9]+){re.escape(after)}")
    matches = (name.fullmatch(file.name) for file in path.parent.glob("*"))
    return [
        path.with_name(match[0]) for match in sorted(filter(None, matches), key=lambda match: int(match[1]))
    ]


def files_below(folder: Path, on_error: Callable[[OSError], object] | None = None) -> list[Path]:
    """Except hidden ones and the system's. Links to folders are followed, and each folder is entered once."""
    found, entered = [], {folder.resolve()}
    for parent, folders, files in os.walk(folder, onerror=on_error, followlinks=True):
        ours = (
            name
            for name in sorted(folders)
            if not name.startswith(".") and name.lower() not in SYSTEM_FOLDERS
        )
        fresh = {Path(parent, name).resolve(): name for name in ours}
        folders[:] = [name for path, name in fresh.items() if path not in entered]
        entered.update(fresh)
        found += [Path(parent, name) for name in files if not name.startswith(".")]
    return sorted(found)


def is_media(path: Path) -> bool:
    return extension(path) in STILL_EXTENSIONS or extension(path) in VIDEO_EXTENSIONS


def media_files(folder: Path) -> list[Path]:
    return list(filter(is_media, files_below(folder)))
