"""Laying out all that a video file holds beside its picture, and naming what the output cannot take."""

import math
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

import av
from av.container import OutputContainer
from av.stream import Disposition, Stream

from stream.media.boxes import sample_entry, track_by_id
from stream.media.reading.video_source import VideoSource
from stream.media.writing.camera_boxes import CameraBoxes, add_data_stream
from stream.media.writing.containers import Container
from stream.media.writing.tags import carried_tags
from stream.media.writing.tracks import CopiedData, Track, add_track
from stream.system.errors import log

if TYPE_CHECKING:
    from av.container.core import Chapter

# MP4's own tags; any others need its extended metadata, which hides these from some players.
MP4_TAGS = {"title", "artist", "album", "album_artist", "comment", "composer", "copyright", "creation_time"}
MP4_TAGS |= {"date", "description", "genre", "location", "location-eng", "show", "synopsis", "track"}
MP4_TAGS |= {"timecode"}
# Data tracks that are written afresh, from the timecode and the chapters, and those that index the old file.
REWRITTEN, OUTDATED = (b"tmcd", b"text"), (b"fdsc", b"rtp ")
COVER_TYPES = {"mjpeg": "jpeg", "png": "png", "bmp": "bmp", "gif": "gif", "webp": "webp"}


class CarryOver:
    """Made before the header is written. `skipped` is the frames' time at which the output begins."""

    def __init__(
        self, source: VideoSource, output: OutputContainer, kind: Container, skipped: Fraction, is_file: bool
    ) -> None:
        self._source, self._output, self._kind, self._skipped = source, output, kind, skipped
        self._is_file, self._shift = is_file, source.origin + skipped
        self._takes_boxes = is_file and kind.muxer in ("mp4", "mov")
        self.tracks: dict[int, Track] = {}  # By the source's stream index.
        self.covers: list[av.Packet] = []  # To be muxed once the header is written.
        self._boxes = CameraBoxes()

    def add(self, video: av.VideoStream, has_projection: bool) -> None:
        source, output = self._source, self._output
        for track in source.tracks:
            end = source.end and source.end + source.origin
            if track.type == "data":
                added = self._add_data(track)
            else:
                added = add_track(output, self._kind, track, self._shift, end, self._is_file)
            if added:
                added.stream.metadata.clear()
                added.stream.metadata.update(self._tags(track.metadata))
                self.tracks[track.index] = added
        video.metadata.update(self._tags(source.video.metadata))
        output.metadata.update(self._tags(source.tags))
        if "movflags" in output.container_options and {key.lower() for key in output.metadata} - MP4_TAGS:
            output.container_options["movflags"] += "+use_metadata_tags"
        self._add_attachments()
        output.set_chapters(list(self._chapters()))
        if self._takes_boxes:
            self._boxes.projection = source.projection
            if source.index:
                self._boxes.take_notes(source.index, track_by_id(source.index, source.video.id))
            self._boxes.keep_room(video)
        elif source.projection and not has_projection:
            self._leave_out("its 360° or stereo projection", "an .mp4 file")

    def finish(self, path: Path) -> None:
        """After the muxer has closed the file."""
        copied = (track for track in self.tracks.values() if isinstance(track, CopiedData))
        self._boxes.write(path, {track.index for track in copied if not track.packets})

    def _tags(self, tags: dict[str, str]) -> dict[str, str]:
        return carried_tags(tags, self._skipped, self._source.rate)

    def _leave_out(self, what: str, holder: str | None) -> None:
        fix = f"; {holder} keeps it" if holder else ""
        log.warning("%s has %s, which is left out%s", self._source.name, what, fix)

    def _add_data(self, track: Stream) -> Track | None:
        index, container = self._source.index, self._source.container
        boxes = index and track_by_id(index, track.id)
        entry = sample_entry(boxes)
        if (entry and entry.kind in REWRITTEN) or "timecode" in track.metadata:
            return None
        what = f"a data track ({entry.kind.decode('latin-1').strip() if entry else track.name or 'unknown'})"
        if entry and entry.kind in OUTDATED:
            log.info("%s has %s that only indexes its old encoding, and is left out", self._source.name, what)
        elif boxes and entry and self._takes_boxes:
            stream = add_data_stream(self._output)
            stream.time_base = track.time_base
            self._boxes.data_tracks[stream.index] = boxes
            return CopiedData(stream, self._shift)
        elif container.format.name == self._kind.muxer == "mpegts":
            return CopiedData(self._output.add_stream_from_template(track), self._shift)
        else:
            self._leave_out(
                what, "an .mp4 file" if entry else ".ts" if container.format.name == "mpegts" else None
            )
        return None

    def _add_attachments(self) -> None:
        output, is_matroska = self._output, self._kind.muxer == "matroska"
        for attachment in self._source.container.streams.attachments:  # The fonts of styled subtitles.
            if is_matroska:
                output.add_stream_from_template(attachment)
            else:
                self._leave_out(f"the attachment {attachment.name}", ".mkv")
        # MP4 has a place for a cover only among its own tags.
        takes_cover = self._is_file and self._kind.muxer == "mp4"
        takes_cover &= "use_metadata_tags" not in output.container_options.get("movflags", "")
        for track, data in self._source.covers():
            form = COVER_TYPES.get(track.codec_context.name) if data else None
            if form and is_matroska:
                output.add_attachment(track.metadata.get("filename", f"cover.{form}"), f"image/{form}", data)
            elif form in ("jpeg", "png", "bmp") and takes_cover:
                packet = av.Packet(data)
                packet.stream = output.add_stream_from_template(track, opaque=True)
                packet.stream.disposition, packet.pts, packet.dts = Disposition.attached_pic, 0, 0
                self.covers.append(packet)
            else:
                self._leave_out("cover art", ".mkv" if form else None)

    def _chapters(self) -> Iterator["Chapter"]:
        """The source's chapters, cut to the part that is written."""
        source = self._source
        for chapter in source.container.chapters():
            unit = chapter["time_base"] or Fraction(1, av.time_base)
            start, end, offset = chapter["start"], chapter["end"], round(self._shift / unit)
            if source.end is not None:
                end = min(end, math.floor((source.end + source.origin) / unit))
            chapter["start"], chapter["end"] = max(0, start - offset), end - offset
            if chapter["end"] > chapter["start"]:
                yield chapter
