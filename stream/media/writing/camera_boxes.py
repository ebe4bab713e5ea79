"""Giving a finished MP4 or MOV the boxes of its source that FFmpeg does not write.

They are the descriptions of telemetry tracks, the projection, and the extras of `stream.media.inventory`.
Room is kept for them in the index, and the rest follow the samples, so that none of those moves.
"""

import io
from dataclasses import dataclass, field
from pathlib import Path

import av
from av.container import OutputContainer
from av.stream import Stream

from stream.media.boxes import VIDEO_ENTRY, Box, opened_entry, read_index, sample_entry, track_by_id
from stream.media.inventory.gps_blocks import gps_listing
from stream.media.inventory.mp4 import ENTRY, FILE, TRAILER, Extra

DESCRIPTION = "mdia/hdlr", "mdia/minf/stbl/stsd"
SPARE = 64
COLOUR_TAGS = "colorspace", "color_range", "color_primaries", "color_trc"
FARTHEST = 2**32 - 1  # The list of GPS blocks has offsets of 32 bits.


@dataclass
class CameraBoxes:
    """Tracks go by their identifiers, which are the source's."""

    projection: list[Box] = field(default_factory=list)
    extras: list[Extra] = field(default_factory=list)
    gps_blocks: list[bytes] = field(default_factory=list)
    data_tracks: dict[int, Box] = field(default_factory=dict)  # As the source describes them.
    _name: str | None = None  # The video track's true handler name, once room is kept.

    def keep_room(self, video: av.VideoStream) -> None:
        """By padding the video track's handler name, which goes into the index as it is."""
        described = (track.find(path) for track in self.data_tracks.values() for path in DESCRIPTION)
        boxes = [*self.projection, *filter(None, described)]
        boxes += [extra.box for extra in self.extras if extra.place != FILE]
        boxes += [gps_listing(self.gps_blocks, 0)] if self.gps_blocks else []
        if boxes:
            self._name = video.metadata.get("handler_name", "VideoHandler")
            video.metadata["handler_name"] = " " * (sum(box.size + 8 for box in boxes) + SPARE + 255)

    def write(self, path: Path) -> None:
        with path.open("rb+") as file:
            end, found = file.seek(0, io.SEEK_END), read_index(file)
            assert found is not None
            if self._name is not None:
                index, position = found
                size = index.size
                self._edit(index, self._name)
                if self.gps_blocks and end + sum(map(len, self.gps_blocks)) < FARTHEST:
                    index.children.insert(1, gps_listing(self.gps_blocks, end))  # ExifTool looks early.
                index.children.append(Box(b"free", bytes(size - index.size - 8)))
                file.seek(position)
                file.write(bytes(index))
            file.seek(end)
            file.writelines(self.gps_blocks)
            outside = (extra.box for extra in self.extras if extra.place == FILE)
            file.writelines(box.body if box.kind == TRAILER else bytes(box) for box in outside)

    def _edit(self, index: Box, video_name: str) -> None:
        video = index.all(b"trak")[0]
        handler, entry = video.find("mdia/hdlr"), opened_entry(video)
        assert handler and entry
        name, is_quicktime = video_name.encode()[:255], handler.body[4:8] == b"mhlr"
        handler.body = handler.body[:24] + (bytes([len(name)]) + name if is_quicktime else name + b"\0")
        others = [box for box in entry.children if all(box.kind != ours.kind for ours in self.projection)]
        entry.children = others[:1] + self.projection + others[1:]  # After the codec's own box.
        # Every data track was written as a GoPro's, the one kind that FFmpeg knows.
        for number, source in self.data_tracks.items():
            for place in DESCRIPTION:
                if (track := track_by_id(index, number)) and (box := source.find(place)):
                    track.replace(place, box)
        placed = [(parent, extra.box) for extra in self.extras if (parent := _parent_for(extra, index))]
        for parent, box in placed:  # The source's own box takes the place of FFmpeg's version of it.
            parent.children = [child for child in parent.children if child.kind != box.kind]
        for parent, box in placed:
            parent.children.append(box)


def _parent_for(extra: Extra, index: Box) -> Box | None:
    """None outside the index, and for a track with no packets, which the muxer has left out."""
    parent = index if extra.track is None else track_by_id(index, extra.track)
    if parent is None or extra.place == FILE:
        return None
    if extra.place == ENTRY:
        return opened_entry(parent)
    for kind in filter(None, extra.place.encode().split(b"/")):
        parent.children += [] if parent.all(kind) else [Box(kind)]
        parent = parent.all(kind)[0]
    return parent


def add_data_stream(output: OutputContainer) -> Stream:
    """Tagged as a GoPro's. PyAV makes one only in MP4, and copies it into anything."""
    with av.open(io.BytesIO(), "w", "mp4") as scratch:
        template = scratch.add_data_stream("bin_data")
        scratch.start_encoding()
        return output.add_stream_from_template(template)


def add_projected(output: OutputContainer, encoded: av.VideoStream, projection: list[Box]) -> av.VideoStream:
    """A stream for an open encoder's packets, which has a projection. For Matroska.

    PyAV copies side data only from one stream to another, so a tiny MP4 that has these boxes is read first.
    """
    file, encoder = io.BytesIO(), encoded.codec_context
    with av.open(file, "w", "mov" if "prores" in encoder.name else "mp4") as tiny:
        packet = av.Packet(bytes(16))
        packet.stream, packet.pts, packet.dts = tiny.add_stream_from_template(encoded, opaque=True), 0, 0
        packet.stream.codec_context.extradata = encoder.extradata
        tiny.mux(packet)
    found = read_index(file)
    entry = sample_entry(found[0].find("trak")) if found else None
    assert found and entry
    entry.opened(VIDEO_ENTRY).children += projection
    with av.open(io.BytesIO(file.getvalue()[: found[1]] + bytes(found[0])), "r") as template:
        stream = output.add_stream_from_template(template.streams.video[0], opaque=True)
    for name in ("extradata", "pix_fmt", "sample_aspect_ratio", *COLOUR_TAGS):
        setattr(stream.codec_context, name, getattr(encoder, name))
    return stream
