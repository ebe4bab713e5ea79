"""Editing MP4 files by their bytes, with none of our own code, to make what cameras make."""

import struct

import av

ENTRY = (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1")


def box(kind, body):
    return struct.pack(">I", 8 + len(body)) + kind + body


def add_boxes(path, boxes, parents=ENTRY):
    """At the end of the last of `parents`. The index must come after the samples."""
    data = bytearray(path.read_bytes())
    at = data.rindex(b"moov")
    for kind in parents:
        at = data.index(kind, at)
        size = int.from_bytes(data[at - 4 : at])
        data[at - 4 : at] = (size + len(boxes)).to_bytes(4)
    data[at - 4 + size : at - 4 + size] = boxes
    path.write_bytes(data)
    return path


def with_telemetry(source, path, tag):
    """A copy with a data track of that tag, whose packets last half a second and hold their number."""
    with av.open(str(source)) as reader, av.open(str(path), "w") as writer:
        video, data = (
            writer.add_stream_from_template(reader.streams.video[0]),
            writer.add_data_stream("bin_data"),
        )
        data.time_base, count = reader.streams.video[0].time_base, round(reader.duration / 500_000)
        data.metadata["handler_name"] = "Gyro"
        for packet in reader.demux(video=0):
            if packet.size:
                packet.stream = video
                writer.mux(packet)
        for n in range(count):
            packet, half = av.Packet(b"sample %03d" % n), round(1 / data.time_base / 2)
            packet.stream, packet.time_base = data, data.time_base
            packet.pts, packet.dts, packet.duration = n * half, n * half, half
            writer.mux(packet)
    path.write_bytes(path.read_bytes().replace(b"gpmd", tag))
    return path
