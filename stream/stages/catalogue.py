"""Stages' declarations as plain data, for `airlight stages`, the reference page and the preview."""

import inspect
from dataclasses import dataclass, field
from typing import Any

from stream.stages.registry import stage_class, stage_names
from stream.stages.stage import Stage
from stream.system.options import spelt

SPELLINGS = {"boolean": "true, false", "point": "x,y from 0 to 1", "colour": "r,g,b from 0 to 1"}


@dataclass(frozen=True)
class OptionInfo:
    name: str
    kind: str  # "number", "integer", "boolean", "choice", "point", "colour", "path" or "text".
    default: Any
    help: str
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[Any, ...] = ()
    optional: bool = False  # It may be left unset.
    when: dict[str, list[Any]] = field(default_factory=dict)  # The values of others that it needs.

    @property
    def accepts(self) -> str:
        if self.choices:
            return ", ".join(map(str, self.choices))
        if self.minimum is not None and self.maximum is not None:
            return f"{self.minimum:g} to {self.maximum:g}"
        return SPELLINGS.get(self.kind, self.kind)

    @property
    def full_help(self) -> str:
        return f"With {spelt(self.when)}: {self.help[:1].lower()}{self.help[1:]}" if self.when else self.help

    @property
    def shown_default(self) -> str:
        if isinstance(self.default, float):
            return f"{self.default:g}"
        if isinstance(self.default, list):
            return ",".join(map(str, self.default))
        return "unset" if self.default is None else str(self.default).lower()


@dataclass(frozen=True)
class StageInfo:
    name: str
    help: str
    options: tuple[OptionInfo, ...]
    maps: tuple[str, ...]


def catalogue() -> list[StageInfo]:
    return [describe(stage_class(name)) for name in stage_names()]


def describe(stage: type[Stage]) -> StageInfo:
    schema = stage.model_json_schema()["properties"]
    options = tuple(_option(name, schema[name], name in stage.path_options()) for name in schema)
    return StageInfo(
        stage.name, inspect.cleandoc(stage.__doc__ or "").partition("\n")[0], options, stage.maps
    )


def _option(name: str, schema: dict[str, Any], is_path: bool) -> OptionInfo:
    alternatives = schema.get("anyOf", [{}])
    value = schema | alternatives[0]
    choices = tuple(value.get("enum", [value["const"]] if "const" in value else ()))
    kinds = (value.get("format"), value.get("type"))
    kind = next((k for k in kinds if k in ("point", "colour", "number", "integer", "boolean")), "text")
    return OptionInfo(
        name,
        "path" if is_path else "choice" if choices else str(kind),
        schema.get("default"),
        schema.get("description", ""),
        value.get("minimum", value.get("exclusiveMinimum")),
        value.get("maximum", value.get("exclusiveMaximum")),
        choices,
        {"type": "null"} in alternatives,
        schema.get("when", {}),
    )
