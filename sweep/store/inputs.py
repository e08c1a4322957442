"""Copies of a sweep's scenarios and users' solvers, so that a result folder stands alone."""

import io
import json
import math
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np

import scenarios
from scenarios.errors import InputError
from scenarios.model import Scenario, arguments_of
from solvers.own_solver import mentions_search
from sweep.spec.grid import Sweep
from sweep.spec.listed_files import Listing
from sweep.spec.notebook_function import MAIN, NotebookFunction
from sweep.spec.user_code import UserCode, notebook_code
from sweep.spec.user_files import top_module
from sweep.store.format.files import damaged, explained_write_errors, publish

INPUT_FOLDERS = ("specs", "scenarios", "code")
_EXACT_COPY = "scenario.npz"
_SOURCE = "__main__.txt"  # Of a function from a notebook or a script.
_PICKLED = "__main__.pickle"  # That function itself, in format 3.


def saving_order(name: str) -> tuple[bool, str]:
    """A sort key for the inputs' files. A scenario's exact copy comes last, to show that all are there."""
    return name.endswith(_EXACT_COPY), name


def save_inputs(folder: Path, sweep: Sweep) -> None:
    """Add the sweep's scenarios and users' code to the result folder, as far as it lacks them.

    Of a notebook's or a script's function it stores only the source, since its values may be secrets.
    """
    for scenario_id, scenario in sweep.sources.items():
        copy = folder / "scenarios" / scenario_id
        if not (copy / _EXACT_COPY).exists():
            with explained_write_errors(folder), tempfile.TemporaryDirectory() as scratch:
                scenarios.save(scenario, scratch)
                tables = {copy / path.name: path.read_bytes() for path in Path(scratch).iterdir()}
            publish(folder, {**tables, copy / _EXACT_COPY: _to_bytes(scenario)})
    for code in sweep.user_code.values():
        copy = folder / "code" / code.version
        files = {**code.files, **({_SOURCE: code.notebook_function.source} if code.notebook_function else {})}
        if added := {copy / name: content for name, content in files.items() if not (copy / name).exists()}:
            publish(folder, added)


def stored_scenario(folder: Path, scenario_id: str) -> Scenario:
    """The scenario of this id, from the result folder. Raises InputError if its copy is missing or damaged.

    It is read from the exact copy, so that no later change to the table reader can alter it.
    """
    path = folder / "scenarios" / scenario_id / _EXACT_COPY
    try:
        with np.load(path, allow_pickle=False) as arrays:
            arguments = {name: arrays[name] for name in arrays.files}
        arguments |= json.loads(arguments.pop("others").tobytes())
        arguments["move_costs"] = {tuple(key): cost for key, cost in arguments["move_costs"]}
        return Scenario(**arguments)
    except FileNotFoundError:
        raise InputError(f"{path} is missing; run the sweep again to restore it") from None
    except (OSError, ValueError, KeyError, zipfile.BadZipFile) as error:
        raise damaged(path, str(error)) from None


def stored_code(folder: Path, name: str, version: str) -> UserCode:
    """The code of a user's `module:function` in this version, from the result folder's copy.

    A notebook's or a script's function is taken from the running program, which must have that version.
    """
    copy = folder / "code" / version
    files = {
        path.relative_to(copy).as_posix(): path.read_bytes() for path in copy.rglob("*") if path.is_file()
    }
    source = files.pop(_SOURCE, b"")
    packed = NotebookFunction(files.pop(_PICKLED), source) if _PICKLED in files else None
    if source and not packed:
        return _running_programs_code(name, version, list(files))
    top = name.partition(":")[0].partition(".")[0]
    has_modules = bool(packed) or any(top_module(file) == top for file in files)
    modules = {file: content for file, content in files.items() if has_modules and file.endswith(".py")}
    data = {file: content for file, content in files.items() if file not in modules}
    return UserCode(
        modules,
        listing=Listing(copy, list(data), data, math.inf),
        notebook_function=packed,
        version=version,
        makes_searches=any(map(mentions_search, [source, *modules.values()])),
    )


def _running_programs_code(name: str, version: str, files: list[str]) -> UserCode:
    """The code of the running notebook's or script's function, with these files. Refuses another version."""
    function = getattr(sys.modules[MAIN], name.partition(":")[2], None)
    if function and (code := notebook_code(function, files)).version == version:
        return code
    raise InputError(
        f"{name} came from a notebook or a script, whose values are not stored. Call sweep.replay or "
        f"sweep.run from there, with the function as it was: see code/{version}/{_SOURCE}"
    )


def _to_bytes(scenario: Scenario) -> bytes:
    """A scenario's exact copy: an `.npz` file of its arrays, with its other arguments as JSON in `others`."""
    arguments = arguments_of(scenario)
    arrays = {name: value for name, value in arguments.items() if isinstance(value, np.ndarray)}
    others = {name: value for name, value in arguments.items() if name not in arrays}
    others["move_costs"] = list(scenario.move_costs.items())
    arrays["others"] = np.frombuffer(json.dumps(others).encode(), np.uint8)
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()
