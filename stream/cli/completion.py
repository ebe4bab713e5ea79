"""What the shell offers for Tab. With nothing to offer, it falls back on file names."""

from pathlib import Path


def stages(incomplete: str) -> list[str]:
    """Names, then `name:key=`, then a key's choices."""
    from stream.stages.catalogue import describe
    from stream.stages.registry import stage_class, stage_names

    name, colon, options = incomplete.partition(":")
    if not colon or name not in stage_names():
        return stage_names()
    last = options.rpartition(",")[2]
    head, (key, equals, _) = incomplete.removesuffix(last), last.partition("=")
    declared = {option.name: option for option in describe(stage_class(name)).options}
    if not equals or key not in declared:
        return [f"{head}{key}=" for key in declared]
    values = ("true", "false") if declared[key].kind == "boolean" else declared[key].choices
    return [f"{head}{key}={value}" for value in values]


def configs(incomplete: str) -> list[str]:
    from stream.jobs.config import presets

    folder = incomplete[: incomplete.rfind("/") + 1]
    return [*presets(), *sorted(folder + path.name for path in Path(folder).glob("*.toml"))]


def views() -> list[str]:
    from stream.stages.catalogue import catalogue

    return ["compare", *dict.fromkeys(name for stage in catalogue() for name in stage.maps)]
