"""Typed settings, each declared once for the command line, configs, docs and the preview."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
)

from stream.system.errors import AirlightError, suggest


def _numbers(count: int, example: str) -> Callable[[Any], Any]:
    def parse(value: Any) -> Any:
        parts = value.strip("()[] ").split(",") if isinstance(value, str) else value
        if not hasattr(parts, "__len__") or len(parts) != count:
            raise ValueError(f"write {count} numbers from 0 to 1, such as {example}")
        return tuple(parts)

    return parse


_Unit = Annotated[float, Field(ge=0, le=1)]
# Across and down, as fractions of the frame. The preview sets one with a click.
Point = Annotated[
    tuple[_Unit, _Unit],
    BeforeValidator(_numbers(2, "0.4,0.6")),
    WithJsonSchema({"type": "array", "format": "point"}),
]
RGB = Annotated[
    tuple[_Unit, _Unit, _Unit],
    BeforeValidator(_numbers(3, "0.8,0.82,0.85")),
    WithJsonSchema({"type": "array", "format": "colour"}),
]


def only(**conditions: object) -> dict[str, Any]:
    """A field's `json_schema_extra`, if it has an effect only while other options have these values."""
    return {"when": {key: list(x) if isinstance(x, tuple) else [x] for key, x in conditions.items()}}


def spelt(conditions: Mapping[str, list[Any]]) -> str:
    """Such as "method=dcp or cap and refine=guided"."""
    return " and ".join(f"{key}={' or '.join(map(str, x)).lower()}" for key, x in conditions.items())


class OptionError(AirlightError):
    """A wrong key or value. `key` lets a config file point at the line."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class Options(BaseModel):
    """Fields are checked when an instance is made and whenever one is set."""

    model_config = ConfigDict(extra="forbid", validate_assignment=True, allow_inf_nan=False, defer_build=True)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise self._explain(error) from None

    def __setattr__(self, key: str, value: Any) -> None:
        try:
            super().__setattr__(key, value)
        except ValidationError as error:
            raise self._explain(error) from None

    def set_options(self, **options: Any) -> None:
        """Replace all the options at once, and keep any other state. Those left out go to their defaults.

        Options that are valid together need not be so one at a time. If these are refused, none changes.
        """
        checked = type(self)(**options)
        self.__dict__.update(checked)
        self.__pydantic_fields_set__ = checked.model_fields_set

    def given(self) -> dict[str, Any]:
        """The options that were set, rather than left to their defaults."""
        return {key: getattr(self, key) for key in self.model_fields_set}

    def unused(self) -> dict[str, str]:
        """The options that were changed to no effect, each with a sentence that says why."""
        unused = {}
        for key, field in type(self).model_fields.items():
            unmet = self.unmet(key)
            if unmet and getattr(self, key) != field.default:
                unused[key] = f"{key} is ignored, since it needs {spelt(unmet)}"
        return unused

    def unmet(self, key: str) -> dict[str, list[Any]]:
        """Those of an option's conditions that do not hold."""
        extra: Any = type(self).model_fields[key].json_schema_extra
        conditions = extra.get("when", {}) if isinstance(extra, dict) else {}
        return {other: values for other, values in conditions.items() if getattr(self, other) not in values}

    @classmethod
    def path_options(cls) -> set[str]:
        """The options that name a file."""
        fields = cls.model_fields.items()
        return {key for key, field in fields if Path in (field.annotation, *get_args(field.annotation))}

    @field_validator("*", mode="before")
    @classmethod
    def _ignore_case_of_choices(cls, value: Any, info: ValidationInfo) -> Any:
        annotation = cls.model_fields[str(info.field_name)].annotation
        has_choices = any(get_origin(kind) is Literal for kind in (annotation, *get_args(annotation)))
        return value.strip().lower() if has_choices and isinstance(value, str) else value

    @classmethod
    def _explain(cls, error: ValidationError) -> OptionError:
        fault: Mapping[str, Any] = error.errors()[0]
        owner = getattr(cls, "name", cls.__name__.lower().replace("settings", "") or "run")
        reason = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should", 1)
        if not fault["loc"]:
            return OptionError(f"{owner}: {reason}")
        key = str(fault["loc"][0])
        if key not in cls.model_fields:
            return OptionError(f"{owner} has no option '{key}'; {suggest(key, cls.model_fields)}", key)
        if fault["type"] == "missing" and len(fault["loc"]) == 1:
            return OptionError(f"{owner} needs a value for '{key}'", key)
        return OptionError(f"{owner}: {key} cannot be {fault['input']!r}; {reason}", key)
