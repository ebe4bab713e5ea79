"""Giving a finished MP4 or MOV the boxes of its source that FFmpeg does not write.

They are the descriptions of telemetry tracks, the projection, and a camera's own notes, such as a GoPro's
lens settings. Room is kept for them in the index, so that no sample moves.
"""

import io
from dataclasses import dataclass, field
from pathlib import Path

import av
from av.container import OutputContainer
from av.stream import Stream

from stream.media.boxes import VIDEO_ENTRY, Box, read_index, sample_entry
from stream.media.reading.track_header import PROJECTION

# Notes that FFmpeg writes itself, from tags and chapters. So are all whose names begin with ©.
REWRITTEN = (b"meta", b"chpl", b"loci", b"free", b"name", b"titl", b"auth", b"dscp", b"cprt")
DESCRIPTION = "mdia/hdlr", "mdia/minf/stbl/stsd"
SPARE = 64


@dataclass
class CameraBoxes:
    projection: list[Box] = field(default_factory=list)
    video_notes: list[Box] = field(default_factory=list)  # The first kind of spherical metadata is here.
    notes: list[Box] = field(default_factory=list)
    data_tracks: dict[int, Box] = field(default_factory=dict)  # The source's, by the output's stream index.
    _name: str | None = None  # The video track's true handler name, once room is kept.

    def take_notes(self, index: Box, video: Box | None) -> None:
        self.video_notes = video.all(b"uuid") if video else []
        notes = (note for parent in index.all(b"udta") for note in parent.children)
        self.notes = [note for note in notes if note.kind not in REWRITTEN and note.kind[0] != ord("©")]

    def keep_room(self, video: av.VideoStream) -> None:
        """By padding the video track's handler name, which goes into the index as it is."""
        described = (track.find(path) for track in self.data_tracks.values() for path in DESCRIPTION)
        boxes = [*self.projection, *self.video_notes, *self.notes, *filter(None, described)]
        if boxes:
            self._name = video.metadata.get("handler_name", "VideoHandler")
            video.metadata["handler_name"] = " " * (sum(len(bytes(box)) for box in boxes) + SPARE + 255)

    def write(self, path: Path, empty: set[int]) -> None:
        """`empty` are the streams that got no packet, which the muxer leaves out."""
        if self._name is None:
            return
        with path.open("rb+") as file:
            found = read_index(file)
            assert found is not None
            index, position = found
            size = len(bytes(index))
            self._edit(index, empty)
            index.children.append(Box(b"free", bytes(size - len(bytes(index)) - 8)))
            file.seek(position)
            file.write(bytes(index))

    def _edit(self, index: Box, empty: set[int]) -> None:
        tracks = index.all(b"trak")
        video, handler, entry = tracks[0], tracks[0].find("mdia/hdlr"), sample_entry(tracks[0])
        assert handler and entry and self._name is not None
        name, is_quicktime = self._name.encode()[:255], handler.body[4:8] == b"mhlr"
        handler.body = handler.body[:24] + (bytes([len(name)]) + name if is_quicktime else name + b"\0")
        if self.projection:
            others = [box for box in entry.opened(VIDEO_ENTRY).children if box.kind not in PROJECTION]
            entry.children = others[:1] + self.projection + others[1:]  # After the codec's own box.
        video.children += self.video_notes
        # Every data track was written as a GoPro's, the one kind that FFmpeg knows.
        written = [track for track in tracks if (own := sample_entry(track)) and own.kind == b"gpmd"]
        sources = [source for n, source in self.data_tracks.items() if n not in empty]
        for track, source in zip(written, sources, strict=True):
            for place in DESCRIPTION:
                if box := source.find(place):
                    track.replace(place, box)
        if self.notes:
            if not index.find("udta"):
                index.children.append(Box(b"udta"))
            index.all(b"udta")[0].children += self.notes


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
    for name in ("extradata", "pix_fmt", "sample_aspect_ratio"):
        setattr(stream.codec_context, name, getattr(encoder, name))
    return stream
