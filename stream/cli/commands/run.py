"""`airlight run`."""

import gc
import json
import sys
from collections.abc import Sequence
from dataclasses import asdict
from time import perf_counter
from typing import Annotated, Any

from typer import Argument, Context, Option

from stream.cli import completion, flags, hints, terminal
from stream.cli.signals import Stop
from stream.media.locations import is_pipe
from stream.pipeline.report import Change, Report
from stream.system.errors import AirlightError, listed

INPUT_HELP = "Videos, pictures or folders; or a sequence (frames/%04d.png), URL, camera, or - for a pipe."
OUTPUT_HELP = (
    "A video, picture, folder, sequence, stream URL, or - for Y4M on standard output. May be repeated."
)
CODEC_HELP = (
    "h264, hevc, av1, vp9, ffv1, dnxhr, prores, prores-422, prores-lt, prores-proxy, or any FFmpeg encoder. "
    "By default, what suits the output."
)
BIT_RATE_HELP = "Bits a second to aim for, such as 50M. With --crf, the most that it may use."
SEGMENT_HELP = "Work in resumable segments this long; 0 never does. By default, files over 5 minutes do."
TRACK_HELP = "Which video track to use, from 1, such as a rear view. By default, the one a player shows."
SHOW_HELP = "Write 'compare' (before beside after) or a stage's map, such as 'transmission', instead."
WAIT_HELP = "Keep trying a camera or a receiver that is absent at the start."
ROTATE_HELP = "Begin a new file of a live recording this often, as gate-20270105-143000.mp4."
KEEP_HELP = "Delete the oldest of those files beyond an age or a size: 7d, 12h, 20GB."
SERVE_HELP = "Serve /live.m3u8, /stream.mjpg, /snapshot.jpg, /health and /metrics. Needs no -o."
TOKEN_HELP = "A file that holds a lasting token for --serve. One that is missing is made."
NOT_SETTINGS = ("input", "output", "stage", "as_json")  # Every other flag is a keyword of `airlight.run`.


def run(
    context: Context,
    input: Annotated[list[str] | None, Argument(metavar="INPUT...", help=INPUT_HELP)] = None,
    output: Annotated[list[str] | None, Option("-o", "--output", metavar="OUTPUT", help=OUTPUT_HELP)] = None,
    stage: flags.Stages = None,
    config: flags.Config = None,
    guide: flags.Guide = None,
    guide_offset: flags.GuideOffset = None,
    mask: flags.Mask = None,
    start: Annotated[str | None, Option(metavar="TIME", help="Begin here: seconds, or 1:30.")] = None,
    duration: Annotated[str | None, Option(metavar="TIME", help="Stop after this long.")] = None,
    fps: flags.Fps = None,
    size: flags.Size = None,
    scale: flags.Scale = None,
    log: flags.Log = None,
    video_track: Annotated[int | None, Option(metavar="N", help=TRACK_HELP)] = None,
    insecure: flags.Insecure = None,
    show: Annotated[
        str | None, Option(metavar="VIEW", help=SHOW_HELP, autocompletion=completion.views)
    ] = None,
    codec: Annotated[str | None, Option(metavar="NAME", help=CODEC_HELP)] = None,
    crf: Annotated[
        float | None, Option(metavar="N", help="Quality; lower is better and larger [20 for h264].")
    ] = None,
    bitrate: Annotated[str | None, Option(metavar="RATE", help=BIT_RATE_HELP)] = None,
    speed: Annotated[
        str | None, Option(metavar="PRESET", help="Encoder effort, ultrafast to veryslow [veryfast].")
    ] = None,
    ext: Annotated[
        str | None, Option("--ext", metavar="EXT", help="The format for a folder's files or a pipe.")
    ] = None,
    workers: Annotated[int | None, Option(metavar="N", help="Share the work among N processes.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask cluster.")] = None,
    segment: Annotated[str | None, Option(metavar="TIME", help=SEGMENT_HELP)] = None,
    wait: Annotated[bool | None, Option("--wait", help=WAIT_HELP)] = None,
    rotate: Annotated[str | None, Option(metavar="TIME", help=ROTATE_HELP)] = None,
    keep: Annotated[str | None, Option(metavar="AGE_OR_SIZE", help=KEEP_HELP)] = None,
    serve: Annotated[str | None, Option(metavar="[HOST:]PORT", help=SERVE_HELP)] = None,
    token_file: Annotated[str | None, Option(metavar="PATH", help=TOKEN_HELP)] = None,
    overwrite: flags.Overwrite = False,
    as_json: flags.Json = False,
) -> int:
    """Run a chain of stages on INPUT. With no -s or -c, it removes haze.

    \b
    airlight run foggy.mp4 -o clear.mp4
    airlight run foggy.mp4 -o try.mp4 -s dehaze:strength=1.3 --duration 5 --show compare
    airlight run photos -o cleared --ext png
    airlight run *.mp4 -o cleared/ --scale 1080p
    airlight run rtsp://camera/stream --wait -o gate.mp4 --rotate 10:00 --keep 7d --serve 8760
    """
    if config:  # It may name the input and the outputs.
        from stream.jobs.config import load_config

        saved = load_config(config).settings
        input = input or ([saved["source"]] if "source" in saved else None)
        output, serve = output or list(saved.get("to", ())), serve or saved.get("serve")
    if not input:
        raise hints.UsageError("Missing argument 'INPUT...'; see --help")
    if not output and serve is None:
        raise hints.missing_output(input, sys.argv[2:])
    settings = {key: value for key, value in context.params.items() if key not in NOT_SETTINGS}
    return execute(input, output or [], stage or None, as_json, **settings)


def execute(
    inputs: list[str], outputs: list[str], stages: Any, as_json: bool = False, **settings: Any
) -> int:
    """Run with a progress bar and a closing summary, and return the exit code."""
    if "-" in outputs and sys.stdout.isatty():
        raise AirlightError("-o - would print video on this terminal; pipe it to a player, or name a file")
    gc.disable()  # Imports make many objects and no garbage.
    from stream import running

    gc.freeze()
    gc.enable()
    stop, began = Stop(), perf_counter()
    if any(map(is_pipe, inputs + outputs)):
        stop.give_up_on_stuck_pipes()
    with terminal.announcing_compilation(), terminal.progress_bar() as progress:
        report = running.run(inputs, outputs, stages, progress=progress, stop=stop, **settings)
    seconds = perf_counter() - began
    if as_json:
        files = [asdict(result) for result in report.files]
        summary = {"frames": report.frames, "seconds": seconds, "failed": len(report.failed), "files": files}
        summary["changes"] = [asdict(change) for change in report.changes]
        print(json.dumps(summary), file=sys.stderr if "-" in outputs else sys.stdout)
    else:
        terminal.print_message(_summary(report, outputs, seconds, stop.is_set()))
    return stop.exit_code or int(bool(report.failed))


def _summary(report: Report, outputs: list[str], seconds: float, stopped: bool) -> str:
    written = [result.output for result in report.files if result.output and not result.skipped]
    if len(report.files) == 1 and not report.files[0].skipped:
        names = ["standard output" if x == "-" else x for x in (*written, *report.files[0].other_outputs)]
        where = listed(names or ["nothing"])
    else:
        where = f"{len(written)} of {len(report.files)} files in {outputs[0]}"
    frames = "1 frame" if report.frames == 1 else f"{report.frames} frames"
    fresh = report.frames - sum(result.reused_frames for result in report.files)
    rate = f" ({fresh / seconds:.0f} fps)" if fresh > len(report.files) else ""
    if skipped := sum(result.skipped for result in report.files):
        rate += f"; {skipped} already done"
    changes = "".join(f"; {clause}" for clause in _clauses(report.changes))
    return f"{'stopped; ' if stopped else ''}wrote {where}: {frames} in {seconds:.1f} s{rate}{changes}"


def _clauses(changes: Sequence[Change]) -> list[str]:
    """In a chain such as `auto`, most stages are meant to be idle. They share a clause, with no advice."""
    idle = [change.stage for change in changes if not change.share]
    if len(idle) < 2 or len(changes) == 2:
        return list(map(str, changes))
    return [*(str(change) for change in changes if change.share), f"{listed(idle)} changed nothing"]
