"""Opening each kind of output."""

import threading
from pathlib import Path
from typing import Any

from stream.media.locations import PIPE, is_file_name, is_pipe, is_sequence, is_url
from stream.media.opening import open_sink, output_extension, protect_inputs
from stream.media.settings import OutputSettings, Settings
from stream.media.source import Source
from stream.media.writing.codecs import LiveEncoding, find_encoder
from stream.media.writing.containers import CONTAINERS, HLS
from stream.media.writing.destination import Destination
from stream.media.writing.video_sink import check_codec
from stream.service.encoding import Branch
from stream.service.hls import HlsSink, Playlist
from stream.service.lane import Lane
from stream.service.rotation import RotatingSink
from stream.system.errors import AirlightError, redact


def check_outputs(locations: list[str], settings: Settings) -> None:
    """Whatever can be known before the source answers, which may take days."""
    places = [str(Path(x).resolve()) if is_file_name(x) else x for x in locations]
    for location, place in zip(locations, places, strict=True):
        if places.count(place) > 1:
            raise AirlightError(f"{location} is given twice as an output; leave one out")
        if is_url(location):
            from stream.media.live.sink import stream_kind

            check_codec(redact(location), stream_kind(location)[1], settings, is_url=True)
            continue
        kind = CONTAINERS.get(output_extension(location, settings.ext))
        if kind:
            check_codec(location, kind, settings, is_url=False)
        elif _is_rotated(location, settings):
            raise AirlightError(f"--rotate cannot split {location}; record to .mp4, .mkv or .ts")
        if location != PIPE and not is_sequence(location) and (settings.wait or settings.serve):
            Destination(Path(location), settings.overwrite or _is_rotated(location, settings)).discard()


def open_branch(location: str, source: Source, settings: Settings, stop: threading.Event) -> Branch:
    sink: Any
    slot = None
    if is_url(location):
        from stream.media.live.sink import StreamSink  # Files start sooner without the network's libraries.

        sink = StreamSink(location, source, settings, stop)
        kind = sink.kind
    else:
        kind = CONTAINERS.get(output_extension(location, settings.ext))
        if kind and _is_rotated(location, settings):
            protect_inputs(location, settings.guide, settings.mask)
            sink = RotatingSink(Path(location), kind, source, settings)
            slot = sink.slot
        else:
            sink = open_sink(location, source, settings)
    lane = Lane("standard output" if location == PIPE else redact(location), sink, not source.live, stop)
    encoding: OutputSettings = (
        LiveEncoding.of(settings, source.rate) if source.live or is_url(location) else settings
    )
    return Branch(lane, kind, encoding, is_url(location) or is_pipe(location), slot)


def served_branch(playlist: Playlist, source: Source, settings: Settings, stop: threading.Event) -> Branch:
    """In H.264, which every browser plays."""
    if not (settings.codec and "264" in find_encoder(settings.codec)):
        settings = settings.model_copy(
            update={"codec": "h264", "crf": None if settings.codec else settings.crf}
        )
    lane = Lane("HLS", HlsSink(playlist, source, settings), lossless=False, stop=stop)
    return Branch(lane, HLS, LiveEncoding.of(settings, source.rate), True, is_wanted=playlist.is_watched)


def _is_rotated(location: str, settings: Settings) -> bool:
    return bool(settings.rotate) and is_file_name(location) and not is_pipe(location)
