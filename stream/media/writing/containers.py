"""The video containers that can be written, and what each holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import av


@dataclass(frozen=True)
class Container:
    muxer: str
    codec: str = "h264"
    deep_codec: str = "hevc"  # The default for more than 8 bits.
    audio: str | None = None  # The encoder for sound that cannot be copied.
    copied_audio: tuple[str, ...] = ()  # Codec names, or how they start.
    subtitles: str | None = None
    copied_subtitles: tuple[str, ...] = ()
    options: Mapping[str, str] = field(default_factory=dict)
    pipe_options: Mapping[str, str] = field(default_factory=dict)  # Where it cannot seek back.
    live_options: Mapping[str, str] = field(default_factory=dict)  # So that it plays if it is never closed.
    constant_rate: bool = False  # It stores a rate, not timestamps.
    sound_rate: int | None = None  # The only one that it takes.
    only_video: tuple[str, ...] = ()  # Where FFmpeg would take other codecs, and write what nothing plays.

    @property
    def is_matroska(self) -> bool:
        return self.muxer in ("matroska", "webm")

    def codec_for(self, depth: int) -> str:
        """The default for pictures of that many bits."""
        return self.deep_codec if depth > 8 else self.codec

    def holds(self, encoder: str) -> bool:
        if self.only_video:
            return av.Codec(encoder, "w").canonical_name in self.only_video
        with av.open("pipe:1", "w", self.muxer) as trial:
            try:
                trial.add_stream(encoder)
            except ValueError:
                return False
        return True


# Only sound that browsers and phones play is copied into MP4, though the format allows more.
MP4 = Container(
    "mp4",
    audio="aac",
    copied_audio=("aac", "mp3", "ac3", "eac3", "alac", "opus", "flac"),
    subtitles="mov_text",
    copied_subtitles=("mov_text", "dvd_subtitle"),
    options={"movflags": "+faststart"},
    pipe_options={"movflags": "+frag_keyframe+delay_moov+default_base_moof"},
    # Fragments while it is written, and an ordinary MP4 once it is closed.
    live_options={"movflags": "+hybrid_fragmented+frag_keyframe+delay_moov", "frag_duration": "500000"},
)
MPEG_TS = Container(
    "mpegts",
    audio="aac",
    copied_audio=("aac", "mp2", "mp3", "ac3", "eac3", "opus", "dts"),
    copied_subtitles=("dvb_subtitle", "dvb_teletext"),
    only_video=("h264", "hevc", "mpeg2video", "mpeg4"),
)
SHORT_CLUSTERS = {"cluster_time_limit": "500"}
CONTAINERS = {
    "mp4": MP4,
    "m4v": MP4,
    "mov": replace(MP4, muxer="mov", copied_audio=("aac", "mp3", "ac3", "eac3", "alac", "pcm_s", "pcm_f")),
    "mkv": Container(
        "matroska",
        audio="flac",
        copied_audio=(*MP4.copied_audio, "mp2", "vorbis", "dts", "truehd", "pcm_s", "pcm_f32le", "pcm_u8"),
        subtitles="ass",
        copied_subtitles=("subrip", "ass", "webvtt", "dvd_subtitle", "dvb_subtitle", "hdmv_pgs_subtitle"),
        live_options=SHORT_CLUSTERS,
    ),
    "webm": Container(
        "webm",
        codec="vp9",
        deep_codec="av1",  # PyAV's VP9 encoder has only 8 bits.
        audio="libopus",
        copied_audio=("opus", "vorbis"),
        subtitles="webvtt",
        copied_subtitles=("webvtt",),
        live_options=SHORT_CLUSTERS,
    ),
    "ts": MPEG_TS,
    "avi": Container(
        "avi", "h264", "ffv1", "pcm_s16le", ("mp3", "ac3", "pcm_s16le", "pcm_u8"), constant_rate=True
    ),
    "mxf": Container(
        "mxf",
        "dnxhr",
        "dnxhr",
        "pcm_s24le",
        constant_rate=True,
        sound_rate=48_000,
        only_video=("dnxhd", "prores", "h264", "mpeg2video"),
    ),
    "nut": Container("nut", "raw", "raw", "pcm_s16le", ("aac", "mp3", "flac", "pcm_s")),
}

NETWORK_TIMEOUT = "5000000"  # Microseconds.
FLV = Container("flv", audio="aac", copied_audio=("aac",), options={"flvflags": "no_duration_filesize"})
RTSP = Container(
    "rtsp",
    audio="aac",
    copied_audio=("aac", "pcm_alaw", "pcm_mulaw"),
    options={"rtsp_transport": "tcp", "timeout": NETWORK_TIMEOUT},
)
HLS = replace(MPEG_TS, muxer="hls", copied_audio=("aac",), copied_subtitles=())
# What is sent to a URL, by its scheme.
STREAMS = {
    "rtsp": RTSP,
    "rtsps": RTSP,
    "rtmp": FLV,
    "rtmps": FLV,
    "rtp": replace(MPEG_TS, muxer="rtp_mpegts"),
    "udp": replace(MPEG_TS, options={"pkt_size": "1316"}),  # Seven whole packets, within Ethernet's limit.
    "tcp": MPEG_TS,
    "http": MPEG_TS,
    "https": MPEG_TS,
}
