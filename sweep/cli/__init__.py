"""The `sweep` command. Commands import what they need when they run, so that `--help` is quick."""

import re
import sys
import warnings
from typing import Annotated, Any

import typer

from sweep.cli import inspecting, planning, reporting, starting, submitting, sweeping, tuning
from sweep.console.display import say
from sweep.console.interrupts import repeat_lost_interrupts
from sweep.console.streams import guard_streams

app = typer.Typer(
    help="Plan where and when sensors watch a field, and sweep the solvers over all cores or a cluster.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    sweeping.run,
    tuning.tune,
    submitting.submit,
    sweeping.merge,
    sweeping.status,
    reporting.report,
    sweeping.replay,
    sweeping.export,
    sweeping.specs,
    planning.solve,
    planning.backtest,
    planning.check,
    starting.init,
    inspecting.inspect,
    planning.generate,
    planning.methods,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    """Print the version and exit, if --version was given."""
    if asked:
        from sweep.store.format.versions import build_version

        print(f"sensor-sweep {build_version()}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def _with_home(word: str) -> str:
    """An argument with its `~` expanded, which no shell does after `--out=`, and Windows' never."""
    found = re.fullmatch(r"(--[\w-]+=)?(~[/\\].*)", word)
    if not found:
        return word
    from scenarios.inputs.paths import user_path

    return f"{found[1] or ''}{user_path(found[2])}"


def main() -> None:
    """Run the `sweep` command. Bad input or a failing file ends it with a message and the status 2."""

    def show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
        """Show a warning as one line, without its file and line number."""
        say(f"Warning: {message}")

    warnings.showwarning = show_warning
    repeat_lost_interrupts()
    guard_streams(output_is_essential=True)
    try:
        app([_with_home(word) for word in sys.argv[1:]], prog_name="sweep")
    except (ValueError, OSError) as error:
        from scenarios.errors import InputError

        if not isinstance(error, InputError | OSError):
            raise
        say(f"Error: {error}")
        sys.exit(2)
