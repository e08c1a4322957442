"""Run a command in a network namespace with nothing but loopback, or as it is where there is none."""

import fcntl
import os
import shutil
import socket
import struct
import subprocess
import sys

SET_INTERFACE_FLAGS, UP = 0x8914, 1


def unshare_command():
    for flags in (["--net"], ["--net", "--map-root-user"]) if shutil.which("unshare") else ():
        if subprocess.run(["unshare", *flags, "true"], capture_output=True).returncode == 0:
            return ["unshare", *flags]
    return None


def main(command):
    if command[0] == "--inside":
        command = command[1:]
        with socket.socket() as control:
            fcntl.ioctl(control, SET_INTERFACE_FLAGS, struct.pack("16sH14x", b"lo", UP))
    elif unshare := unshare_command():
        command = [*unshare, sys.executable, __file__, "--inside", *command]
    else:
        print("No network namespace can be made here; running without one.", file=sys.stderr)
    os.execvp(command[0], command)


if __name__ == "__main__":
    main(sys.argv[1:])
