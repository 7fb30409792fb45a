"""Reading a scenario file, with overrides, into validated settings."""

import difflib
import re
import tomllib
import typing
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from tsunami_ldt.errors import InputError
from tsunami_ldt.formats.textfiles import read_text
from tsunami_ldt.scenario.schema import Settings
from tsunami_ldt.scenario.sections import Section

BUNDLED = Path(__file__).parent / "bundled"
PATH_KEYS = ("bathymetry.profile", "bathymetry.grid", "fault.table", "mesh.file")

_RIVALS = (
    (("analysis.thresholds",), ("analysis.multipliers",)),
    (("mesh.cells",), ("mesh.crossing_time",), ("mesh.file", "mesh.crs")),
    (("bathymetry.profile",), ("bathymetry.distance", "bathymetry.elevation")),
    (("magnitudes.table",), ("magnitudes.range", "magnitudes.rate")),
    (("gauge.polygon",), ("gauge.centre", "gauge.radius")),
)
"""Ways to say one thing. An override in one way removes the file's keys for the others."""


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def find_scenario(source: str | Path) -> Path:
    path = Path(source).expanduser()
    for candidate in (
        (path, Path(f"{path}.toml")) if str(source) not in bundled_names() else (path, BUNDLED / f"{source}.toml")
    ):
        if candidate.is_file():
            return candidate
    raise InputError(f"There is no scenario file {source}. The bundled scenarios are: {', '.join(bundled_names())}.")


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """From `key=value` texts. A value is TOML, or else a bare word."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(f"--set takes key=value, such as mesh.cells=1000. It got {assignment!r}.")
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key] = [word.strip() for word in text[1:-1].split(",")] if re.fullmatch(r"\[.*\]", text) else text
    return overrides


def read_settings(path: Path, overrides: Mapping[str, Any]) -> Settings:
    """Paths in the file are relative to it, and paths in overrides to the working folder. `None` removes a key."""
    try:
        tree = tomllib.loads(read_text(path).replace("\xa0", " "))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from error
    if isinstance(tree.get("format"), int) and tree["format"] > 1:
        raise InputError(f"{path} has format {tree['format']}, and needs a newer tsunami-ldt.")
    _anchor_paths(tree, path.parent)
    for ways in _RIVALS:
        if any(overrides.get(key) is not None for way in ways for key in way):
            for key in (key for way in ways if not overrides.keys() & set(way) for key in way):
                _assign(tree, key, None)
    for key, value in overrides.items():
        _assign(tree, key, value.tolist() if hasattr(value, "tolist") else value)
    _anchor_paths(tree, Path.cwd())
    try:
        return Settings.model_validate(tree)
    except ValidationError as error:
        problems = list(dict.fromkeys(map(_explain, error.errors())))
        raise InputError(f"{path.name}: " + "\n  ".join(problems[:8])) from None


def _assign(tree: dict[str, Any], key: str, value: Any) -> None:
    *sections, last = key.split(".")
    for section in sections:
        if value is None and not isinstance(tree.get(section), dict):
            return
        tree = tree.setdefault(section, {})
        if not isinstance(tree, dict):
            raise InputError(f"Cannot set {key}: {section} is a value, not a section.")
    if value is None:
        tree.pop(last, None)
    else:
        tree[last] = value


def _anchor_paths(tree: dict[str, Any], folder: Path) -> None:
    def anchored(value: Any) -> Any:
        if isinstance(value, list):
            return [anchored(item) for item in value]
        return (folder / Path(value).expanduser()).absolute() if isinstance(value, str | Path) else value

    for section, name in (key.split(".") for key in PATH_KEYS):
        if isinstance(tree.get(section), dict) and name in tree[section]:
            tree[section][name] = anchored(tree[section][name])


def all_keys() -> list[str]:
    keys = []
    for name, field in Settings.model_fields.items():
        kinds = [
            k
            for k in (field.annotation, *typing.get_args(field.annotation))
            if isinstance(k, type) and issubclass(k, Section)
        ]
        keys += [name, *(f"{name}.{key}" for kind in kinds for key in kind.model_fields)]
    return keys


def _explain(error: Any) -> str:
    key, keys = ".".join(map(str, error["loc"][:2])), all_keys()
    if error["type"] == "extra_forbidden":
        section, _, name = key.lower().rpartition(".")
        siblings = [k.rpartition(".")[2] for k in keys if k.rpartition(".")[0] == section]
        elsewhere = [k for k in keys if k.rpartition(".")[2] == name]
        close = elsewhere or [f"{section}.{k}".lstrip(".") for k in difflib.get_close_matches(name, siblings, 1, 0.55)]
        return f"there is no key {key}. " + (
            f"Did you mean {close[0]}?" if close else f"The keys here are: {', '.join(siblings)}."
        )
    if error["type"] == "missing":
        return f"{key} needs more values." if len(error["loc"]) > 2 else f"{key} is missing."
    message = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if error["type"] == "model_type":
        return f"{key} must be a section, [{key}]."
    if isinstance(error["input"], dict):
        return f"{key}: {message}." if key else f"{message}."
    return f"{key} is {error['input']!r:.60}: {message[0].lower()}{message[1:]}."
