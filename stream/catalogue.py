"""Stages' declarations as plain data, for `airlight stages`, the reference page and the preview."""

import inspect
from dataclasses import dataclass
from typing import Any

from stream.registry import stage_class, stage_names
from stream.stage import Stage


@dataclass(frozen=True)
class OptionInfo:
    name: str
    kind: str  # "number", "integer", "boolean", "choice", "path" or "text".
    default: Any
    help: str
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()

    @property
    def accepts(self) -> str:
        if self.choices:
            return ", ".join(self.choices)
        if self.minimum is not None and self.maximum is not None:
            return f"{self.minimum:g} to {self.maximum:g}"
        return "true, false" if self.kind == "boolean" else self.kind

    @property
    def shown_default(self) -> str:
        if isinstance(self.default, float):
            return f"{self.default:g}"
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
    value = schema | schema.get("anyOf", [{}])[0]
    kind = value.get("type") if value.get("type") in ("number", "integer", "boolean") else "text"
    return OptionInfo(
        name,
        "path" if is_path else "choice" if "enum" in value else str(kind),
        schema.get("default"),
        schema.get("description", ""),
        value.get("minimum", value.get("exclusiveMinimum")),
        value.get("maximum", value.get("exclusiveMaximum")),
        tuple(value.get("enum", ())),
    )
