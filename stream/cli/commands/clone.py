"""`airlight clone`."""

from typing import Annotated

from typer import Argument, Option

from stream.cli import flags
from stream.cli.commands.run import CODEC_HELP, execute

MASK_HELP = "White marks the part of SOURCE to paste. By default its transparency does, or all of it goes."
METHOD_HELP = (
    "poisson takes on the target's light; mixed also lets its texture through; "
    "blend and matte keep the source's colours, with a gradual or a cut-out edge."
)


def clone(
    source: Annotated[str, Argument(metavar="SOURCE", help="The picture to take from.")],
    target: Annotated[str, Argument(metavar="TARGET", help="The picture, video or folder to paste onto.")],
    output: Annotated[str, Option("-o", "--output", metavar="OUTPUT", help="Where to write the result.")],
    mask: Annotated[str | None, Option(metavar="PATH", help=MASK_HELP)] = None,
    at: Annotated[
        str, Option(metavar="X,Y", help="The pixel of TARGET under SOURCE's top left corner.")
    ] = "0,0",
    method: Annotated[str, Option(metavar="NAME", help=METHOD_HELP)] = "poisson",
    codec: Annotated[str | None, Option(metavar="NAME", help=CODEC_HELP)] = None,
    crf: Annotated[float | None, Option(metavar="N", help="Quality; lower is better and larger.")] = None,
    speed: Annotated[
        str | None, Option(metavar="PRESET", help="Encoder effort, ultrafast to veryslow.")
    ] = None,
    overwrite: flags.Overwrite = False,
) -> int:
    """Paste part of SOURCE onto TARGET without a seam.

    \b
    airlight clone bear.png pool.jpg -o montage.jpg --mask mask.png --at 20,150
    airlight clone logo.png wall.mp4 -o painted.mp4 --at 600,80 --method mixed
    """
    from stream.tools.cloning.paster import Paster

    paster = Paster.checked(output, source=source, mask=mask, at=at, method=method)
    return execute([target], [output], paster, codec=codec, crf=crf, speed=speed, overwrite=overwrite)
