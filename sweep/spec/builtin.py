"""The specs that ship with the package."""

import re
import shutil
from pathlib import Path

from scenarios.errors import InputError, suggest
from scenarios.inputs.paths import user_path
from scenarios.inputs.toml import read_toml

_FOLDER = Path(__file__).parent.parent / "specs"


def builtin_specs() -> dict[str, Path]:
    """The path of each built-in spec by its name, with numbers in their natural order."""

    def natural_order(name: str) -> list[str | int]:
        return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", name)]

    paths = {path.relative_to(_FOLDER).with_suffix("").as_posix(): path for path in _FOLDER.rglob("*.toml")}
    return {name: paths[name] for name in sorted(paths, key=natural_order)}


def find_specs(spec: str | Path) -> dict[str, Path]:
    """The paths, by name, of the specs that `spec` means: a file, else a built-in spec or group of them.

    Raises InputError if it is none of those.
    """
    path = user_path(spec)
    if path.is_file():
        return {path.stem: path}
    builtin = builtin_specs()
    if found := {
        name: file for name, file in builtin.items() if path.as_posix() in (name, name.split("/")[0])
    }:
        return found
    if path.is_dir():
        raise InputError(f"{spec} is a folder; a spec is a TOML file")
    hint = (
        "" if path.suffix else " " + suggest(str(spec), {*builtin, *(name.split("/")[0] for name in builtin)})
    )
    raise InputError(f"{spec}: there is no such file, and no built-in spec of that name.{hint}")


def copy_specs(name: str, folder: Path) -> list[Path]:
    """Copy the specs of this name, and the scenario folders that they name, into `folder`.

    Returns the copies' paths. If any of them exists already, it raises InputError and copies nothing.
    """
    originals: dict[Path, None] = {}
    for path in find_specs(name).values():
        originals[path] = None
        originals |= {
            path.parent / block["path"]: None for block in read_toml(path)["scenario"] if "path" in block
        }
    copies = [folder / original.name for original in originals]
    if taken := [copy for copy in copies if copy.exists()]:
        raise InputError(f"{taken[0]} is already there; nothing was copied")
    folder.mkdir(parents=True, exist_ok=True)
    for original, copy in zip(originals, copies, strict=True):
        shutil.copytree(original, copy) if original.is_dir() else shutil.copyfile(original, copy)
    return copies
