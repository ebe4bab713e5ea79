"""What programs may rely on. Lines may be added to public_surface.txt, but never changed or removed."""

import dataclasses
import inspect
from pathlib import Path

from typer.main import get_command

import airlight
from stream.cli.main import app
from stream.jobs.config import TABLES, presets
from stream.stages.catalogue import catalogue

PINNED = Path(__file__).with_name("public_surface.txt")
MEMBERS = {
    "Chain": "process reset",
    "Stage": "name maps needs_guide memory process reset measure_shot decide_shot describe_shot shot_seconds"
    " set_options",
    "Report": "frames failed changes",
    "Frame": "width height time timestamp duration starts_shot live rgb small small_luma planes colour"
    " guide mask maps to_array with_rgb with_planes with_maps from_array",
}


def python_surface():
    for name in airlight.__all__:
        thing = getattr(airlight, name)
        yield f"python {name}"
        if inspect.isfunction(thing) or thing is airlight.Chain:
            for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
                if parameter.kind is parameter.VAR_KEYWORD:
                    yield from (
                        f"python {name}({key}=)" for key in parameter.annotation.__args__[0].__annotations__
                    )
                else:
                    keyword = parameter.kind is parameter.KEYWORD_ONLY
                    yield f"python {name}({parameter.name}{'=' if keyword else f' at {place}'})"
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        for member in MEMBERS.get(name, "").split() + (fields if name != "Frame" else []):
            if member in fields or hasattr(thing, member):
                yield f"python {name}.{member}"


def surface():
    yield from python_surface()
    for name, command in get_command(app).commands.items():
        yield from (f"command {name} {flag}" for parameter in command.params for flag in parameter.opts)
    for stage in catalogue():
        yield from (f"stage {stage.name} --show {name}" for name in stage.maps)
        for option in stage.options:
            yield from (
                f"stage {stage.name}:{option.name}={value}" for value in option.choices or [option.kind]
            )
    yield from (
        f"config {table}.{key}" for table, settings in TABLES.items() for key in settings.model_fields
    )
    yield from (f"preset {name}" for name in presets())


def test_the_public_surface_is_as_pinned():
    pinned, found = set(PINNED.read_text().splitlines()), set(surface())
    assert not pinned - found, "this would break programs written for an earlier release"
    assert not found - pinned, "what is added stays for good; if that is meant, pin it"
