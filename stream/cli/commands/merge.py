"""`airlight merge`."""

from typing import Annotated

from typer import Argument, Option

from stream.cli import flags, terminal
from stream.system.errors import AirlightError

OUTPUT_HELP = "Radiance (.exr, .hdr, .pfm), or a picture, which is tone mapped unless -s or -c is given."
TIMES_HELP = "Seconds for each picture, as 1/250,1/60,1/15, or a file of names and times. By default, EXIF's."


def merge(
    pictures: Annotated[
        list[str], Argument(metavar="PICTURES...", help="The bracket's pictures, or their folder.")
    ],
    output: Annotated[str | None, Option("-o", "--output", metavar="OUTPUT", help=OUTPUT_HELP)] = None,
    stage: flags.Stages = None,
    config: flags.Config = None,
    times: Annotated[str | None, Option(metavar="LIST_OR_FILE", help=TIMES_HELP)] = None,
    align: Annotated[bool, Option(help="Line up hand-held shots.")] = True,
    response: Annotated[
        str | None, Option(metavar="FILE", help="Use this saved response curve instead of finding one.")
    ] = None,
    save_response: Annotated[
        str | None, Option(metavar="FILE", help="Save the camera's response curve, as JSON.")
    ] = None,
    overwrite: flags.Overwrite = False,
) -> int:
    """Merge an exposure bracket into one picture of its whole range.

    \b
    airlight merge bracket -o church.exr --save-response camera.json
    airlight merge dark.jpg mid.jpg light.jpg --times 1/250,1/60,1/15 -o church.jpg
    """
    if output is None and save_response is None:
        raise AirlightError("there is nothing to write; add -o OUTPUT or --save-response FILE")
    from stream.tools.merging.merge import merge as merge_bracket

    with terminal.announcing_compilation():
        merge_bracket(
            pictures,
            output,
            stage or None,
            times=times,
            align=align,
            response=response,
            save_response=save_response,
            config=config,
            overwrite=overwrite,
        )
    terminal.print_message(f"wrote {' and '.join(filter(None, (output, save_response)))}")
    return 0
