"""Reads a study's TOML file, and refuses a bad one before any work starts."""
import difflib
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from .common import HOME, Json, StudyError
from .study import AXES, LAUNCHERS, Matrix, Part, Study

VERSION = 1
DEFAULT_AXES: Json = {"orientation": "auto", "order": "native", "partition": "nonzero",
                      "placement": "launcher", "kernel": "auto", "step": "pair",
                      "variant": "even-odd", "sum": "allreduce"}
OPTIONS = {field.name: type(field.default) for field in fields(Part)[2:]}
PART_KEYS = ["name", *AXES, *OPTIONS]
STUDY_KEYS = {"version": int, "title": str, "description": str, "total_pairs": int,
              "matrices": dict, "part": list, "published": list}
MATRIX_KEYS = {"source": str, "note": str, "index_base": str, "columns": int, "orientation": str}
PUBLISHED_KEYS = {"matrix": str, "order": str, "source": str, "ranks": list,
                  "block_imbalance_percent": list, "zones": list, "note": str}
CHOICES = {"launcher": LAUNCHERS, "map_by": ("core", "node"), "step": ("pair", "zones"),
           "orientation": ("auto", "wide", "tall")}
KINDS = {int: "a whole number from 1 up", str: "text in quotes", bool: "true or false",
         list: "a list", dict: "a table"}


def shipped() -> list[str]:
    return sorted(path.stem for path in (HOME / "studies").glob("*.toml"))


def locate(study: str) -> Path:
    if Path(study).is_file():
        return Path(study)
    if study in shipped():
        return HOME / "studies" / f"{study}.toml"
    raise StudyError(f"{study}: no such study file; the shipped studies are {', '.join(shipped())}")


def check_name(what: str, name: str, known: Iterable[str]) -> None:
    names = list(known)
    if name not in names:
        near = difflib.get_close_matches(name, names, 1)
        hint = f"did you mean '{near[0]}'? The" if near else "the"
        raise StudyError(f"unknown {what} '{name}'; {hint} choices are {', '.join(names)}")


def checked(key: str, value: Any, kind: type) -> Any:
    right_kind = type(value) is kind  # not isinstance, to which true is a number
    if not right_kind or (kind is int and not 0 < value < 2**31):
        raise StudyError(f"'{key}' must be {KINDS[kind]}, not {value!r}")
    if kind is str and "\0" in value:
        raise StudyError(f"'{key}' holds a NUL character")
    if key in CHOICES:
        check_name(key, value, CHOICES[key])
    return value


def checked_table(what: str, table: Any, keys: Mapping[str, type], needed: Iterable[str]) -> Json:
    for key in checked(what, table, dict):
        check_name(f"key in {what}", key, keys)
    for key in needed:
        if key not in table:
            raise StudyError(f"{what} needs '{key}'")
    return {key: checked(key, value, keys[key]) for key, value in table.items()}


def read_axis(axis: str, given: Any) -> list[Any]:
    values = given if isinstance(given, list) else [given]
    for value in values:
        checked(axis, value, int if axis == "ranks" else str)
    if not values or len(set(values)) < len(values):
        raise StudyError(f"'{axis}' must list at least one value, and each only once")
    return sorted(values) if axis == "ranks" else values


def read_part(table: Json, folder: Path) -> Part:
    for key in table:
        check_name("key", key, PART_KEYS)
    table = DEFAULT_AXES | table
    for axis, example in (("matrix", '"data.mtx"'), ("ranks", "[1, 2, 4]")):
        if axis not in table:
            raise StudyError(f"'{axis}' is missing; add a line such as {axis} = {example}")
    options = {key: checked(key, table[key], list if kind is tuple else kind)
               for key, kind in OPTIONS.items() if key in table}
    part = Part(checked("name", table["name"], str),
                {axis: read_axis(axis, table[axis]) for axis in AXES}, **options)
    part.launcher_flags = tuple(checked("launcher_flags", flag, str)
                                for flag in part.launcher_flags)
    part.plugin = part.plugin and str(folder / part.plugin)
    return part


def read_parts(document: Json, folder: Path) -> list[Part]:
    common = {key: value for key, value in document.items() if key not in STUDY_KEYS}
    if not document.get("part"):
        return [read_part({"name": "main"} | common, folder)]
    parts: list[Part] = []
    for number, table in enumerate(document["part"], 1):
        try:
            part = read_part(common | {"name": f"part {number}"} | checked("part", table, dict),
                             folder)
            if any(other.name == part.name for other in parts):
                raise StudyError(f"another part is already named '{part.name}'")
        except StudyError as error:
            raise StudyError(f"part {number}: {error}") from None
        parts.append(part)
    return parts


def resolve(source: str, folder: Path) -> str:
    return source if source.startswith("gen:") else str((folder / source).resolve())


def read_matrix(given: Any, folder: Path) -> Matrix:
    table = checked_table("a matrix", {"source": given} if isinstance(given, str) else given,
                          MATRIX_KEYS, ["source"])
    flags = tuple(f"--{key.replace('_', '-')}={table[key]}"
                  for key in ("index_base", "columns") if key in table)
    return Matrix(resolve(table["source"], folder), table.get("note", ""), flags,
                  table.get("orientation", "auto"))


def read_published(given: Any) -> Json:
    table = checked_table("[[published]]", given, PUBLISHED_KEYS, list(PUBLISHED_KEYS)[:-1])
    for key in ("ranks", "block_imbalance_percent", "zones"):
        if len(table[key]) != len(table["ranks"]) or \
                any(type(value) not in (int, float) for value in table[key]):
            raise StudyError(f"published '{key}' must give one number for each rank count")
    return table


def read_document(document: Json, path: Path) -> Study:
    if checked("version", document.get("version", VERSION), int) > VERSION:
        raise StudyError(f"study version {document['version']} is newer than this runner's "
                         f"{VERSION}; use a newer nzp")
    for key, value in document.items():
        check_name("key", key, [*STUDY_KEYS, *PART_KEYS])
        if key in STUDY_KEYS:
            checked(key, value, STUDY_KEYS[key])
    folder = path.resolve().parent
    parts = read_parts(document, folder)
    named = document.get("matrices", {})
    matrices = {name: read_matrix(named.get(name, name), folder)
                for part in parts for name in part.axes["matrix"]}
    return Study(document.get("title", path.stem), document.get("description", ""), matrices,
                 parts, document.get("total_pairs", 0),
                 [read_published(table) for table in document.get("published", [])])


def read_study(path: Path) -> Study:
    try:
        return read_document(tomllib.loads(path.read_bytes().decode("utf-8-sig")), path)
    except UnicodeDecodeError:
        raise StudyError(f"{path}: not UTF-8 text; a study is a TOML file") from None
    except (tomllib.TOMLDecodeError, StudyError) as error:
        raise StudyError(f"{path}: {error}") from None


def replace_matrix(study: Study, request: str) -> None:
    """Applies --matrix NAME=SOURCE, or --matrix SOURCE, which replaces the study's first matrix."""
    name, equals, source = request.partition("=")
    if not equals or request.startswith("gen:") or Path(request).exists():
        name, source = next(iter(study.matrices)), request
    check_name("matrix", name, study.matrices)
    study.matrices[name] = Matrix(resolve(source, Path.cwd()))
