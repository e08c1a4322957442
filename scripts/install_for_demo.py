"""Install what `make demo` needs into the given environment, quickly and with signs of life."""

import os
import re
import subprocess
import sys
import time
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
SECONDS_BETWEEN_LINES = 3
# The solvers need only these, so they can be compiled while the rest is installed. Numba looks for SciPy.
FOR_THE_SOLVERS = {"numba", "numpy", "pydantic", "scipy"}
DEMO_METHODS = ("sa", "ga")
COMPILE = "import scenarios, solvers; solvers.solve(scenarios.generate(2, 2, 2), {!r}, iterations=1)"


def follow(activity: str, *processes: "subprocess.Popen[bytes]") -> int:
    """Until all have ended. Returns the worst exit status."""
    print(activity, flush=True)
    started = shown = time.monotonic()
    while any(process.poll() is None for process in processes):
        time.sleep(0.05)
        if time.monotonic() - shown >= SECONDS_BETWEEN_LINES:
            shown = time.monotonic()
            print(f"{activity}, {shown - started:.0f} s", flush=True)
    return max(abs(process.wait()) for process in processes)


def run(activity: str, *command: str | Path) -> None:
    if status := follow(activity, subprocess.Popen(command, cwd=ROOT)):
        sys.exit(status)


def main(environment: Path) -> None:
    python = environment / "bin" / "python"
    if not (environment / "bin" / "pip").exists():
        run(f"Making {environment.name}", sys.executable, "-m", "venv", environment)
    # Most of the libraries' modules are never imported, and byte-compiling them takes longer than the rest.
    pip = [python, "-m", "pip", "install", "--quiet", "--no-compile"]
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    run("Installing Numba", *pip, *(need for need in needs if re.split(r"\W", need)[0] in FOR_THE_SOLVERS))
    # If one fails, the sweep compiles what is missing, and shows the error.
    compilers = [
        subprocess.Popen(
            [python, "-c", COMPILE.format(method)],
            cwd=ROOT,
            stderr=subprocess.DEVNULL,
            preexec_fn=lambda: os.nice(10),  # pip has the most to do, and only one core to do it on.
        )
        for method in DEMO_METHODS
    ]
    try:
        run("Installing Ray and the other libraries", *pip, "--editable", ".")
        follow("Compiling the solvers", *compilers)
    finally:
        for compiler in compilers:
            compiler.kill()


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
