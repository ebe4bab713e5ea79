"""`airlight demo`."""

import tempfile
from contextlib import closing
from fractions import Fraction
from pathlib import Path
from typing import Annotated

from typer import Option

from stream.cli import flags, terminal
from stream.cli.commands.run import execute

FRAMES = 90


def demo(
    output: Annotated[
        str, Option("-o", "--output", metavar="OUTPUT", help="Where to write it.")
    ] = "airlight-demo.mp4",
    overwrite: flags.Overwrite = False,
) -> int:
    """Make a foggy clip, clear it, and write the two side by side."""
    from stream.media.writing.destination import Destination

    Destination(Path(output), overwrite).discard()  # Fail before the work, not after.
    terminal.print_message("making a foggy clip")
    with tempfile.TemporaryDirectory() as folder:
        clip = str(Path(folder) / "foggy.y4m")
        _write_landscape(clip)
        return execute([clip], [output], None, show="compare", overwrite=overwrite)


def _write_landscape(path: str) -> None:
    from stream.frames.colour import Colour, usual_matrix
    from stream.frames.frame import Frame
    from stream.frames.picture import Picture
    from stream.media.opening import open_sink
    from stream.media.settings import Settings
    from stream.media.source import Source
    from stream.tools.demo import HEIGHT, RATE, foggy_landscape

    source, colour = Source("demo", Settings()), Colour("yuv", 8, False, usual_matrix(HEIGHT), (2, 2))
    source.rate = Fraction(RATE)
    with closing(open_sink(path, source, Settings())) as sink:
        for n, rgb in enumerate(foggy_landscape(FRAMES)):
            sink.write(Frame(Picture(rgb, colour), n / source.rate))
        sink.finish(complete=True)
