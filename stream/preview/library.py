"""The clips and pictures of a folder. The page knows them by number, and never names a path."""

from contextlib import closing

import cv2

from stream.batch.folder_plan import places
from stream.frames.frame import Frame
from stream.media.locations import file_location
from stream.media.log_footage import chosen_log, in_log
from stream.media.opening import open_source
from stream.media.settings import InputSettings
from stream.preview.images import on_screen
from stream.system.errors import AirlightError, log, reason

THUMBNAIL_HEIGHT = 108


class Library:
    """Lists what a run on the folder would take, as it was when the preview began."""

    def __init__(self, folder: str) -> None:
        found = places([folder], None, _note_unreadable)
        self.locations = [file_location(path) for path in found]
        self.names = [place.as_posix() for place in found.values()]
        self._thumbnails: dict[int, bytes] = {}

    def location(self, index: int) -> str:
        if not 0 <= index < len(self.locations):
            raise AirlightError("the folder has no such file; reload the page")
        return self.locations[index]

    def thumbnail(self, index: int) -> bytes:
        """A JPEG of the first frame."""
        if index not in self._thumbnails:
            self._thumbnails[index] = _thumbnail(self.location(index))
        return self._thumbnails[index]


def _thumbnail(location: str) -> bytes:
    with closing(open_source(location, InputSettings())) as source, closing(source.items()) as items:
        frame = next(item for item in items if isinstance(item, Frame))
        width = round(THUMBNAIL_HEIGHT * frame.width * source.pixel_aspect / frame.height)
        picture = in_log(frame, chosen_log(None, source.stated_log)).picture
        pixels = on_screen(
            picture, frame.metadata, min(max(width, 1), 4 * THUMBNAIL_HEIGHT), THUMBNAIL_HEIGHT
        )
    return cv2.imencode(".jpg", pixels)[1].tobytes()


def _note_unreadable(error: OSError) -> None:
    log.warning("cannot read %s: %s; check its permissions", error.filename, reason(error))
