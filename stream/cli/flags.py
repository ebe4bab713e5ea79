"""Flags that several commands share."""

from typing import Annotated

from typer import Option

from stream.cli import completion

Stages = Annotated[
    list[str] | None,
    Option(
        "-s",
        "--stage",
        metavar="STAGE[:key=value,...]",
        help="Add a stage, or set options of the config's.",
        autocompletion=completion.stages,
    ),
]
Config = Annotated[
    str | None,
    Option(
        "-c", "--config", metavar="FILE_OR_PRESET", help="A saved chain.", autocompletion=completion.configs
    ),
]
Guide = Annotated[
    str | None, Option(metavar="PATH", help="A flash or infrared still, video, folder or camera.")
]
GuideOffset = Annotated[
    float | None, Option(metavar="SECONDS", help="Pair time t with the guide's t + SECONDS.")
]
Mask = Annotated[str | None, Option(metavar="PATH", help="A still, video or folder; white marks the region.")]
Fps = Annotated[float | None, Option(metavar="RATE", help="The rate of a camera, sequence or raw stream.")]
Size = Annotated[str | None, Option(metavar="WxH", help="The size to ask of a camera.")]
Scale = Annotated[
    str | None, Option(metavar="SIZE", help="Shrink before the stages: 1080p, 1920x1080 or 50%.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an existing output.")]
Insecure = Annotated[
    bool | None, Option("--insecure", help="Accept any TLS certificate, as for a camera that signs its own.")
]
Json = Annotated[bool, Option("--json", help="Print JSON for scripts.")]
LOG_HELP = (
    "The input's log curve: slog3, vlog, dlog, clog3, flog, nlog, logc3, applelog, protune, or its maker's "
    "FILE.cube. By default, what the file says; off ignores that."
)
Log = Annotated[str | None, Option(metavar="CURVE", help=LOG_HELP)]
