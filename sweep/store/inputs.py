"""Copies of a sweep's scenarios and users' solvers, so that a result folder stands alone."""

import io
import json
import tempfile
import warnings
import zipfile
from pathlib import Path

import numpy as np

import scenarios
from scenarios.errors import InputError, InputWarning
from scenarios.model import Scenario, arguments_of
from sweep.spec.grid import Sweep
from sweep.spec.unfiled import Unfiled
from sweep.spec.user_code import UserCode
from sweep.store.format.files import damaged, explained_write_errors, publish

INPUT_FOLDERS = ("specs", "scenarios", "code")
_EXACT_COPY = "scenario.npz"
# A function from a notebook or a script.
_PICKLED = "__main__.pickle"
_SOURCE = "__main__.txt"


def saving_order(name: str) -> tuple[bool, str]:
    """A sort key for the inputs' files. A scenario's exact copy comes last, to show that all are there."""
    return name.endswith(_EXACT_COPY), name


def save_inputs(folder: Path, sweep: Sweep) -> None:
    """Add the sweep's scenarios and users' code to the result folder, as far as it lacks them.

    Warns if a solver's data file differs from the stored copy, which stays as it is.
    """
    for scenario_id, scenario in sweep.sources.items():
        copy = folder / "scenarios" / scenario_id
        if not (copy / _EXACT_COPY).exists():
            with explained_write_errors(folder), tempfile.TemporaryDirectory() as scratch:
                scenarios.save(scenario, scratch)
                tables = {copy / path.name: path.read_bytes() for path in Path(scratch).iterdir()}
            publish(folder, {**tables, copy / _EXACT_COPY: _to_bytes(scenario)})
    for method, code in sweep.user_code.items():
        copy = folder / "code" / code.version
        files = {**code.data, **code.files}
        if code.unfiled:
            files |= {_PICKLED: code.unfiled.pickled, _SOURCE: code.unfiled.source}
        if added := {copy / name: content for name, content in files.items() if not (copy / name).exists()}:
            publish(folder, added)
        if changed := [name for name, content in code.data.items() if (copy / name).read_bytes() != content]:
            warnings.warn(
                f"{changed[0]} has changed since {method} was first run in {folder}. If the solver reads it, "
                f"use a new folder or --redo {method}: runs made with either version of that file look alike",
                InputWarning,
                stacklevel=2,
            )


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


def stored_code(folder: Path, version: str) -> UserCode:
    """A user's code of this version, from the result folder's copy."""
    copy = folder / "code" / version
    files = {
        path.relative_to(copy).as_posix(): path.read_bytes() for path in copy.rglob("*") if path.is_file()
    }
    unfiled = Unfiled(files.pop(_PICKLED), files.pop(_SOURCE, b"")) if _PICKLED in files else None
    modules = {name: content for name, content in files.items() if name.endswith(".py")}
    return UserCode(version, modules, {name: files[name] for name in files.keys() - modules}, unfiled=unfiled)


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
