"""Finding stages by name: our own, then other packages' entry points."""

import copyreg
import importlib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stream.stages.stage import Processor, Stage, StageLike, UserStage
from stream.stages.stage_files import FILE_STAGE, load_from_file
from stream.system.errors import AirlightError, suggest
from stream.system.options import OptionError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints

# Each is a module of `stream.stages`, imported only when a chain names it.
BUILT_IN = (
    "balance",
    "brighten",
    "dehaze",
    "denoise",
    "dereflect",
    "deshadow",
    "fuse",
    "linearise",
    "lut",
    "tonemap",
    "underwater",
)
ENTRY_POINT_GROUP = "airlight.stages"
# A comma ends a value only where the next `key=` begins, so that values may hold commas.
NEXT_OPTION = re.compile(r",(?=\s*[A-Za-z_][\w-]*\s*=)")


def stage_names() -> list[str]:
    return list(dict.fromkeys([*BUILT_IN, *sorted(_plug_ins().names)]))


def stage_class(name: str) -> type[Stage]:
    name = name.strip().lower()
    if name in BUILT_IN:
        return getattr(importlib.import_module(f"stream.stages.{name}"), name.capitalize())
    plug_ins = _plug_ins()
    if name not in plug_ins.names:
        raise OptionError(f"there is no stage '{name}'; {suggest(name, stage_names())}", "name")
    try:
        found = plug_ins[name].load()
    except Exception as error:
        raise AirlightError(f"the plug-in '{name}' does not load ({error}); mend or uninstall it") from error
    if not (isinstance(found, type) and issubclass(found, Stage)):
        raise AirlightError(f"the plug-in '{name}' is not a subclass of airlight.Stage; mend or uninstall it")
    found.name = name
    return found


def make_stage(name: str, options: Mapping[str, Any]) -> Stage:
    return stage_class(name)(**{option_key(key): value for key, value in options.items()})


def option_key(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def as_stage(stage: StageLike) -> Stage:
    """A stage from `name:key=value,...` or `file.py:Name:key=value,...`, or from an object or a function."""
    if isinstance(stage, str) and (found := FILE_STAGE.fullmatch(stage.strip())):
        name = (found["name"] or "").strip()
        options = parse_stage(f"{name}:{found['options'] or ''}")[1]
        return _from_file(Path(found["path"]).expanduser().absolute(), name, options)
    if isinstance(stage, str):
        return make_stage(*parse_stage(stage))
    if isinstance(stage, type):
        stage = stage()
    if isinstance(stage, Stage):
        return stage
    if isinstance(stage, Processor) or callable(stage):
        return UserStage.wrap(stage)
    raise AirlightError(
        f"{stage!r} is not a stage; give a name, a function, or an object with process(frame)"
    )


def _from_file(path: Path, name: str, options: Mapping[str, Any]) -> Stage:
    found = load_from_file(path, name)
    is_declared = isinstance(found, type) and issubclass(found, Stage)
    if options and not is_declared:
        raise AirlightError(f"{name} in {path.name} takes no options; make it a subclass of airlight.Stage")
    if isinstance(found, str):
        raise AirlightError(f"{name} in {path.name} is text; name a class or a function")
    stage = found(**options) if is_declared else as_stage(found)
    if not stage.is_built_in:
        type(stage).origin = f"{path}:{name}"
        # A worker cannot import it, so it loads the file too.
        copyreg.pickle(type(stage), lambda x: (_from_file, (path, name, x.given() if is_declared else {})))
    return stage


def parse_stage(text: str) -> tuple[str, dict[str, str]]:
    """The name and options in `name:key=value,...`."""
    name, _, rest = text.partition(":")
    options = {}
    for item in NEXT_OPTION.split(rest.rstrip(", ")) if rest.strip() else ():
        key, equals, value = item.partition("=")
        if not equals:
            raise AirlightError(f"'{item}' in '{text}' has no value; write {name}:key=value,key=value")
        options[option_key(key)] = value.strip()
    return name.strip().lower(), options


def _plug_ins() -> "EntryPoints":
    from importlib.metadata import entry_points

    return entry_points(group=ENTRY_POINT_GROUP)
