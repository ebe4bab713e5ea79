"""Chains saved as TOML. A config is data: nothing in it is run or imported."""

import json
import re
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from stream.media.locations import file_location, is_file_name
from stream.media.settings import InputSettings, OutputSettings, is_cube
from stream.stages.registry import make_stage, option_key, stage_class
from stream.stages.stage import Stage
from stream.system.errors import AirlightError, redact, suggest
from stream.system.options import OptionError, Options
from stream.system.text_files import UNDECODED, read_text

Built = TypeVar("Built")

FORMAT_VERSION = 1
MOST_DOTS = 100
PLAIN_LINE = re.compile(r"\s*+(?:#.*|[\w-]++\s*+=[^{]*)")  # A comment, or one key whose value holds no more.
TABLES: dict[str, type[Options]] = {"input": InputSettings, "output": OutputSettings}
PATH_SETTINGS = ("guide", "mask", "source", "to", "token_file")

_ROOT = Path(__file__).resolve().parents[2]
PRESET_FOLDER = _ROOT / "airlight/presets" if (_ROOT / "airlight/presets").is_dir() else _ROOT / "configs"


@dataclass
class Config:
    stages: list[Stage] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)  # Only those that the file sets.


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(PRESET_FOLDER.glob("*.toml"))}


def preset_notes() -> dict[str, str]:
    """What each preset is for, which is its file's first line."""
    return {name: path.read_text("utf-8").partition("\n")[0].lstrip("# ") for name, path in presets().items()}


def load_config(file_or_preset: str | Path) -> Config:
    path = Path(file_or_preset)
    if not path.is_file():
        name = option_key(str(file_or_preset)).replace("_", "-")
        if name not in presets():
            raise AirlightError(f"'{path}' is neither a config file nor a preset; {suggest(name, presets())}")
        path = presets()[name]
    return _Reader(path).read()


def config_text(stages: Iterable[Stage], settings: Mapping[str, Any]) -> str:
    """TOML that `load_config` reads back from any folder. A URL with a password is left to its flag."""
    lines = ["# Use it with: airlight run INPUT -o OUTPUT -c THIS_FILE", f"version = {FORMAT_VERSION}"]
    for stage in stages:
        if stage.origin:
            given = stage.model_dump(mode="json", exclude_unset=True)
            flag = ":".join(filter(None, (stage.origin, ",".join(f"{key}={x}" for key, x in given.items()))))
            lines += [
                "",
                f"# A config loads no code, so give this on the command line: -s {json.dumps(flag)}",
            ]
            continue
        options = {"name": stage.name, **stage.model_dump(mode="json", exclude_unset=True)}
        lines += ["", "[[stage]]", *_assignments(options, stage.path_options())]
    for name, table in TABLES.items():
        given = {key: value for key, value in settings.items() if key in table.model_fields}
        if assignments := _assignments(given, PATH_SETTINGS):
            lines += ["", f"[{name}]", *assignments]
    return "\n".join(lines) + "\n"


def _assignments(values: Mapping[str, Any], paths: Collection[str]) -> list[str]:
    lines = []
    for key, value in values.items():
        parts = value if isinstance(value, list | tuple) else [value]
        if any(isinstance(part, str) and redact(part) != part for part in parts):
            lines.append(f"# {key} holds a password, so it is not saved; give it on the command line.")
        elif value is not None:
            stored = _absolute(value) if _is_path(key, value, paths) else value
            # JSON spells strings, numbers, booleans and arrays as TOML does.
            lines.append(f"{key} = {json.dumps(stored, ensure_ascii=False)}")
    return lines


def _is_path(key: str, value: object, paths: Collection[str]) -> bool:
    return key in paths or (key == "log" and is_cube(value))


def _absolute(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_absolute, value))
    return str(Path(value).absolute()) if isinstance(value, str) and is_file_name(value) else value


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.text = read_text(path)

    def read(self) -> Config:
        # The parser's memory grows with the square of a dotted key's length.
        for number, line in enumerate(self.text.split("\n"), 1):
            if line.count(".") > MOST_DOTS and not PLAIN_LINE.fullmatch(line):
                raise AirlightError(f"{self.path}, line {number}: a key has too many parts; check the file")
        try:
            document = self._tidy(tomllib.loads(self.text))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            hint = "write Windows paths in 'single quotes'" if "\\" in self.text else "mend that line"
            raise AirlightError(f"{self.path} is not valid TOML: {error}; {hint}") from None
        version = document.pop("version", FORMAT_VERSION)
        if str(version) != str(FORMAT_VERSION):
            raise self._fault(
                f"this release reads config version {FORMAT_VERSION}, not {version!r}; upgrade Airlight",
                "version",
            )
        for key in document.keys() - {"stage", *TABLES}:
            raise self._fault(f"unknown key '{key}'; {suggest(key, ['version', 'stage', *TABLES])}", key)
        stages = document.get("stage", [])
        stages = stages if isinstance(stages, list) else [stages]
        if not stages:
            raise self._fault('it has no stages; add [[stage]] and name = "dehaze"')
        config = Config([self._build("stage", n, table, self._stage) for n, table in enumerate(stages)])
        for name in TABLES:
            config.settings |= self._build(name, 0, document.get(name, {}), self._settings(name))
        return config

    def _build(self, name: str, index: int, table: object, build: Callable[[dict[str, Any]], Built]) -> Built:
        if not isinstance(table, dict):
            header = "[[stage]]" if name == "stage" else f"[{name}]"
            raise self._fault(f"'{name}' must be a table; start it with {header}", name)
        try:
            return build(table)
        except OptionError as error:
            raise self._fault(str(error), error.key, name, index) from None

    def _stage(self, table: dict[str, Any]) -> Stage:
        name = table.pop("name", None)
        if not isinstance(name, str):
            raise OptionError('this stage has no name; add a line such as name = "dehaze"')
        for key in table.keys() & stage_class(name).path_options():
            table[key] = self._beside(table[key])
        return make_stage(name, table)

    def _settings(self, name: str) -> Callable[[dict[str, Any]], dict[str, Any]]:
        def build(table: dict[str, Any]) -> dict[str, Any]:
            table |= {key: self._beside(x) for key, x in table.items() if _is_path(key, x, PATH_SETTINGS)}
            return TABLES[name](**table).model_dump(exclude_unset=True)

        return build

    def _beside(self, value: object) -> object:
        if isinstance(value, list):
            return list(map(self._beside, value))
        if isinstance(value, str) and is_file_name(value):
            path = file_location(self.path.parent / Path(value.replace("\\", "/")).expanduser())
            return path + "/" * value.endswith(("/", "\\"))  # That makes an output a folder.
        return value

    def _tidy(self, value: Any, key: str = "") -> Any:
        """Ignore the case of keys, and refuse text that did not survive being saved."""
        if isinstance(value, dict):
            tidy = {option_key(name): self._tidy(item, option_key(name)) for name, item in value.items()}
            if len(tidy) < len(value):
                raise self._fault(f"two of {', '.join(value)} are the same key; remove one", key)
            return tidy
        if isinstance(value, list):
            return [self._tidy(item, key) for item in value]
        if isinstance(value, str) and UNDECODED in value:
            raise self._fault(f"'{key}' has letters from an unknown code page; save the file as UTF-8", key)
        if isinstance(value, str) and re.search(r"[\x00-\x1f]", value):
            raise self._fault(
                f"'{key}' holds a control character; write Windows paths in 'single quotes'", key
            )
        return value

    def _fault(self, message: str, key: str = "", table: str = "", index: int = 0) -> AirlightError:
        """Point at the key's line within the `index`th table of that name, or else at the table."""
        headers = list(re.finditer(rf"(?im)^[ \t]*\[+\s*{table}\s*\]", self.text)) if table else []
        position = headers[index].start() if index < len(headers) else 0
        spelling = re.escape(key).replace("_", "[_-]")
        found = re.compile(rf"(?im)^[ \t\[\"']*{spelling}[\"']?\s*[=\].]").search(self.text, position)
        if key and found:
            position = found.start()
        line = self.text.count("\n", 0, position) + 1
        return AirlightError(f"{self.path}, line {line}: {message}")
