"""`airlight preview`."""

import threading
from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from stream.cli import flags, terminal
from stream.cli.signals import Stop

SOURCE_HELP = "A camera (0, camera:NAME, /dev/video0), an RTSP or HTTP URL, a video, picture or folder."
HOST_HELP = "Let other machines watch, at an address with a token: 0.0.0.0, or one of this machine's."


def preview(
    source: Annotated[str | None, Argument(metavar="[SOURCE]", help=SOURCE_HELP)] = None,
    stage: flags.Stages = None,
    config: flags.Config = None,
    guide: flags.Guide = None,
    guide_offset: flags.GuideOffset = None,
    mask: flags.Mask = None,
    fps: flags.Fps = None,
    size: flags.Size = None,
    scale: flags.Scale = None,
    log: flags.Log = None,
    insecure: flags.Insecure = None,
    folder: Annotated[
        str, Option("--folder", metavar="FOLDER", help="Where exports and recordings go.")
    ] = ".",
    host: Annotated[str, Option(metavar="ADDRESS", help=HOST_HELP)] = "127.0.0.1",
    port: Annotated[
        int | None, Option(metavar="N", min=0, max=65535, help="By default 8750, or else any that is free.")
    ] = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Watch a camera, a file or a folder in the browser, tune the chain by eye, and export.

    \b
    airlight preview
    airlight preview foggy.mp4 -s dehaze:strength=1.3
    airlight preview clips --folder cleared
    airlight preview rtsp://user:password@camera.local/stream
    """
    import webbrowser

    from stream.jobs.job import Job
    from stream.jobs.unused import warn_of_unused
    from stream.preview.controller import Controller
    from stream.preview.server import Server

    settings = {"guide": guide, "guide_offset": guide_offset, "mask": mask, "fps": fps, "size": size}
    job = Job.build(stage or None, config, settings | {"scale": scale, "insecure": insecure, "log": log})
    source = source or job.settings.source or "camera"
    warn_of_unused(job, [source])
    with (
        terminal.announcing_compilation(),
        closing(Server(host, port)) as server,
        closing(Controller(source, job, Path(folder))) as controller,
    ):
        stop = Stop()
        print(server.address, flush=True)
        terminal.print_message("the preview is at that address; Ctrl-C ends it")
        if not no_browser:  # Some browsers' launchers wait until the window is closed.
            threading.Thread(target=webbrowser.open, args=(server.address,), daemon=True).start()
        server.serve(controller, stop)
