"""Laying out all that a video file holds beside its picture, and naming what the output cannot take."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

import av
from av.container import OutputContainer
from av.stream import Disposition, Stream

from stream.media.boxes import sample_entry, track_by_id
from stream.media.inventory.mp4 import ENTRY, GPS_LOG, Extra
from stream.media.inventory.naming import warn_left_out
from stream.media.log_footage import find_statement
from stream.media.reading.projection import SPHERE, STEREO, Projection
from stream.media.reading.video_source import VideoSource
from stream.media.writing.camera_boxes import CameraBoxes, add_data_stream
from stream.media.writing.containers import Container
from stream.media.writing.extras import Edit, beyond_tags, corrected, gps_within, without_log_name
from stream.media.writing.sound import ConvertedAudio
from stream.media.writing.tags import MP4_TAGS, carried_tags, unheld_tags
from stream.media.writing.tracks import CopiedData, Track, add_track
from stream.system.errors import log

if TYPE_CHECKING:
    from av.container.core import Chapter

# Data tracks that are written afresh, from the timecode and the chapters, and those that index the old file.
REWRITTEN, OUTDATED = (b"tmcd", b"text"), (b"fdsc", b"rtp ")
COVER_TYPES = {"mjpeg": "jpeg", "png": "png", "bmp": "bmp", "gif": "gif", "webp": "webp"}
WITH_CHAPTERS = "mp4", "mov", "matroska", "webm", "nut"
MP4_FILE = "an .mp4 file"


def kept_projection(source: VideoSource) -> Projection:
    """None of it holds once the picture has been turned."""
    return Projection() if source.geometry and source.geometry.turn else source.projection


class CarryOver:
    """Made before the header is written. `skipped` is the frames' time at which the output begins.

    `stale_log` is the source's name for its log curve, if that is to be struck out.
    """

    def __init__(
        self,
        source: VideoSource,
        output: OutputContainer,
        kind: Container,
        skipped: Fraction,
        is_file: bool,
        stale_log: str | None,
    ) -> None:
        self._source, self._output, self._kind, self._skipped = source, output, kind, skipped
        self._is_file, self._shift = is_file, source.origin + skipped
        self._takes_boxes = is_file and kind.muxer in ("mp4", "mov")
        self._copies_boxes = self._takes_boxes and source.index is not None
        self.tracks: dict[int, Track] = {}  # By the source's stream index.
        self.covers: list[av.Packet] = []  # To be muxed once the header is written.
        self._boxes, self._stale_log = CameraBoxes(), stale_log

    def add(self, video: av.VideoStream, size: tuple[int, int], has_sphere: bool) -> None:
        """`has_sphere` says that the stream was made with the source's spherical projection."""
        source, output = self._source, self._output
        for track in source.tracks:
            end = source.end and source.end + source.origin
            if track.type == "data":
                added = self._add_data(track)
            else:
                added = add_track(output, self._kind, track, self._shift, end, self._is_file)
            if added:
                self.tracks[track.index] = added
        self._add_tags(video)
        self._add_projection(video, has_sphere)
        self._add_extras(size)
        self._add_attachments()
        if (chapters := list(self._chapters())) and self._kind.muxer not in WITH_CHAPTERS:
            self._leave_out(["chapters"], ".mkv")
        output.set_chapters(chapters)
        if self._copies_boxes:
            self._keep_identifiers(video)
        if self._takes_boxes:
            self._boxes.keep_room(video)

    def finish(self, path: Path) -> None:
        """After the muxer has closed the file."""
        if self._takes_boxes:
            self._boxes.write(path)

    def _leave_out(self, things: Iterable[str], holder: str | None) -> None:
        warn_left_out(self._source.name, things, f"{holder} keeps such things" if holder else "")

    def _tags(self, tags: dict[str, str]) -> dict[str, str]:
        carried, stale = carried_tags(tags, self._skipped, self._source.rate), self._stale_log
        struck = {key: x for key, x in carried.items() if stale and find_statement([f"{key}={x}"])}
        return carried | {key: x.replace(stale or "", "-" * len(stale or "")) for key, x in struck.items()}

    def _add_tags(self, video: av.VideoStream) -> None:
        source, output = self._source, self._output
        video.metadata.update(self._tags(source.video.metadata))
        for index, track in self.tracks.items():
            track.stream.metadata.clear()
            track.stream.metadata.update(self._tags(source.container.streams[index].metadata))
        tags = self._tags(source.tags)
        if self._copies_boxes:  # The rest come with them, in their own types and places.
            output.metadata.update({key: text for key, text in tags.items() if key.lower() in MP4_TAGS})
            return
        output.metadata.update(tags)
        if "movflags" in output.container_options and set(map(str.lower, tags)) - MP4_TAGS:
            output.container_options["movflags"] += "+use_metadata_tags"
        of_tracks = [key for stream in output.streams for key in stream.metadata]
        self._leave_out(unheld_tags(self._kind.muxer, tags, of_tracks), ".mkv")

    def _add_projection(self, video: av.VideoStream, has_sphere: bool) -> None:
        projection = kept_projection(self._source)
        if self._source.projection and not projection:
            warn_left_out(self._source.name, ["a 360° or stereo projection"], "the picture is turned upright")
        self._boxes.projection = projection.boxes
        if projection.has(SPHERE) and not (self._takes_boxes or has_sphere):
            self._leave_out(["a 360° projection"], MP4_FILE)
        if projection.stereo_mode and self._kind.is_matroska:
            video.metadata["stereo_mode"] = projection.stereo_mode
        elif projection.stereo_mode and not (self._takes_boxes and projection.has(STEREO)):
            self._leave_out([f"a stereo mark ({projection.stereo_mode})"], ".mkv")

    def _add_extras(self, size: tuple[int, int]) -> None:
        source, inventory = self._source, self._source.inventory
        self._leave_out(inventory.lost, None)
        numbers = {None, source.video.id, *(source.container.streams[index].id for index in self.tracks)}
        # The extras of a track that is left out go with it.
        extras = [extra for extra in inventory.extras if extra.track in numbers]
        if self._stale_log:
            extras = list(without_log_name(extras, self._stale_log))
        if not self._takes_boxes:
            streams = source.container.streams
            texts = {*source.tags.values(), *(text for track in streams for text in track.metadata.values())}
            is_restated = self._kind.is_matroska and bool(source.projection.as_read)
            extras = [extra for extra in extras if not (extra.is_projection and is_restated)]
            names = [name for extra in extras for name in beyond_tags(extra, texts)]
            self._leave_out([GPS_LOG] * bool(inventory.gps_blocks) + names, MP4_FILE)
            return
        self._leave_out((str(extra) for extra in extras if self._is_outdated(extra)), None)
        edit = self._edit(size)
        timed: list[str] = []
        kept = (corrected(extra, edit, timed) for extra in extras if not self._is_outdated(extra))
        self._boxes.extras = list(filter(None, kept))
        self._boxes.gps_blocks = gps_within(inventory.gps_blocks, edit)
        warn_left_out(source.name, timed, "--start would make any times in such things wrong")

    def _is_outdated(self, extra: Extra) -> bool:
        """Whether it describes a picture that is turned or has lost a view, or sound that is converted."""
        source = self._source
        if extra.is_projection:
            is_turned = bool(source.geometry and source.geometry.turn)
            return is_turned or bool(source.video.disposition & Disposition.multilayer)
        converted = (index for index, track in self.tracks.items() if isinstance(track, ConvertedAudio))
        return extra.place == ENTRY and extra.track in {source.container.streams[n].id for n in converted}

    def _edit(self, size: tuple[int, int]) -> Edit:
        source = self._source
        geometry, scale = source.geometry, (1.0, 1.0)
        if geometry and not geometry.crop:
            scale = size[0] / geometry.upright_size[0], size[1] / geometry.upright_size[1]
        tags = {source.tags[key]: text for key, text in self._tags(source.tags).items()}
        changed = {old: new for old, new in tags.items() if old != new}
        return Edit(self._skipped if source.start else Fraction(0), source.end, scale, changed)

    def _keep_identifiers(self, video: av.VideoStream) -> None:
        """Boxes refer to tracks by these. A stream that the source's index lacks gets a new one."""
        streams, output = self._source.container.streams, self._output
        for stream in output.streams:
            stream.id = max(track.id for track in streams) + 1 + stream.index
        video.id = self._source.video.id
        for index, track in self.tracks.items():
            track.stream.id = streams[index].id
        output.container_options["use_stream_ids_as_track_ids"] = "1"

    def _add_data(self, track: Stream) -> Track | None:
        index, container = self._source.index, self._source.container
        boxes = index and track_by_id(index, track.id)
        entry = sample_entry(boxes)
        # Sony's telemetry has a timecode too, but has a packet for every frame.
        if entry.kind in REWRITTEN if entry else "timecode" in track.metadata and track.frames <= 1:
            return None
        what = f"a data track ({entry.kind.decode('latin-1').strip() if entry else track.name or 'unknown'})"
        if entry and entry.kind in OUTDATED:
            log.info("%s has %s that only indexes its old encoding, and is left out", self._source.name, what)
        elif boxes and entry and self._takes_boxes:
            stream = add_data_stream(self._output)
            stream.time_base = track.time_base
            self._boxes.data_tracks[track.id] = boxes
            return CopiedData(stream, self._shift)
        elif container.format.name == self._kind.muxer == "mpegts":
            return CopiedData(self._output.add_stream_from_template(track), self._shift)
        else:
            self._leave_out(
                [what], MP4_FILE if entry else ".ts" if container.format.name == "mpegts" else None
            )
        return None

    def _add_attachments(self) -> None:
        output, is_matroska = self._output, self._kind.muxer == "matroska"
        for attachment in self._source.container.streams.attachments:  # The fonts of styled subtitles.
            if is_matroska:
                output.add_stream_from_template(attachment)
            else:
                self._leave_out([f"the attachment {attachment.name}"], ".mkv")
        # MP4 has a place for a cover only among its own tags.
        takes_cover = self._is_file and self._kind.muxer == "mp4"
        takes_cover &= "use_metadata_tags" not in output.container_options.get("movflags", "")
        for track, data in self._source.covers():
            form = COVER_TYPES.get(track.codec_context.name) if data else None
            if form and any(data in bytes(extra.box) for extra in self._boxes.extras):
                continue
            if form and is_matroska:
                output.add_attachment(track.metadata.get("filename", f"cover.{form}"), f"image/{form}", data)
            elif form in ("jpeg", "png", "bmp") and takes_cover:
                packet = av.Packet(data)
                packet.stream = output.add_stream_from_template(track, opaque=True)
                packet.stream.disposition, packet.pts, packet.dts = Disposition.attached_pic, 0, 0
                self.covers.append(packet)
            else:
                self._leave_out(["cover art"], ".mkv" if form else None)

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
