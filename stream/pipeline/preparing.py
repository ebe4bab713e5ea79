"""A source's frames as the first stage is to have them: marked as log, and shrunk by `--scale`."""

from collections.abc import Generator
from contextlib import closing

from filters.colour.log import Log
from stream.frames.frame import Frame
from stream.media.log_footage import chosen_log, in_log
from stream.media.settings import InputSettings
from stream.media.source import Item, Source
from stream.pipeline.scaling import scale_factor, scaled
from stream.system.errors import log


def prepared_items(source: Source, settings: InputSettings) -> Generator[Item, None, None]:
    curve, is_explained = announced_log(source, settings), False
    with closing(source.items()) as items:
        for item in items:
            if not isinstance(item, Frame):
                yield item
                continue
            factor = scale_factor(settings.scale, item, source.pixel_aspect) if settings.scale else 1
            if factor > 1 and not is_explained:
                is_explained = True
                log.info("%s is smaller than %s, and keeps its size", source.name, settings.scale)
            yield scaled(in_log(item, curve), factor)


def announced_log(source: Source, settings: InputSettings) -> Log | None:
    curve = chosen_log(settings.log, source.stated_log)
    if settings.log is None and curve:
        log.info(
            "%s says that it is %s, and is treated so; --log off overrules that", source.name, curve.name
        )
    elif settings.log is None and source.stated_log:
        message = (
            "%s says that it is %r, a curve that Airlight lacks; give its maker's LUT with --log FILE.cube"
        )
        log.warning(message, source.name, source.stated_log)
    return curve
