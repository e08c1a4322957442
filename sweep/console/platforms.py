"""The calls that differ between Linux, macOS and Windows. `solvers.processes` has its own."""

import _thread
import ctypes
import os
import re
import shlex
import signal
import sys
import tempfile
import threading
import time
from pathlib import Path

IS_WINDOWS = sys.platform == "win32"

# Ray's sockets lie some 65 bytes below its folder, a socket's path may have 103, and a shell may read it.
_PLAIN_TEMP_ROOT = re.compile(r"/[\w/.-]{0,19}", re.ASCII)
_SECONDS_FOR_A_READER = 2.0  # pandas and virus scanners let go of a file sooner.
_NICENESS = 10
_C_LIBRARY = ctypes.CDLL("ucrtbase" if IS_WINDOWS else None)


def interrupt_main_thread() -> None:
    """Act as Ctrl-C does, from any thread. It also wakes a main thread that sleeps."""
    if sys.platform == "win32":
        _thread.interrupt_main()
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


def default_signals() -> None:
    """Let Ctrl-C kill this process, and unblock all signals. Ray blocks some, and a child inherits that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_SETMASK, ())


def describe_death(status: int) -> str:
    """How a process ended, by its exit status, in words that follow "it died"."""
    if sys.platform == "win32" or status >= 0:
        # Windows gives a crash a code that is documented in hexadecimal.
        return f"with exit status {status if status < 1 << 16 else hex(status)}"
    cause = f"of signal {-status} ({signal.strsignal(-status)})"
    if -status == signal.SIGKILL:
        cause += ", which is how the system ends a process that is out of memory"
    return cause


def lower_priority() -> None:
    """Lower this process's scheduling priority, so that others go before it."""
    import psutil

    psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS if IS_WINDOWS else max(_NICENESS, os.nice(0)))


def flush_c_streams() -> None:
    """Write out what compiled libraries have printed, which they keep back when it goes to a file."""
    _C_LIBRARY.fflush(None)


def short_temp_root() -> str:
    """A folder for temporary files whose path is short and plain enough for sockets."""
    root = tempfile.gettempdir()
    return root if IS_WINDOWS or _PLAIN_TEMP_ROOT.fullmatch(root) else "/tmp"


def home_variables(home: str | Path) -> dict[str, str]:
    """The environment variables that make this folder a process's home."""
    return {"USERPROFILE" if IS_WINDOWS else "HOME": str(home)}


def replace_file(source: Path, target: Path) -> None:
    """Rename a file over another. Windows refuses while a program has either open, so it gets a moment."""
    deadline = time.monotonic() + _SECONDS_FOR_A_READER * IS_WINDOWS
    while True:
        try:
            source.replace(target)
            return
        except PermissionError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.02)


def command_line(*words: object) -> str:
    """The words as one command, quoted so that the user can paste it into this system's shell."""
    texts = list(map(str, words))
    if not IS_WINDOWS:
        return shlex.join(texts)
    # Both cmd and PowerShell take what is in double quotes as one word.
    return " ".join(text if re.fullmatch(r"[\w:./\\=-]+", text) else f'"{text}"' for text in texts)
