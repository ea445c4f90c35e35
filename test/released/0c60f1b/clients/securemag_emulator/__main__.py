"""The `securemag` command."""

import os
import signal
import subprocess
import sys

from ._emulator import COMMAND


def main() -> None:
    command = [*COMMAND, *sys.argv[1:]]
    if sys.platform == "win32":
        # Windows cannot replace a process. Its console gives Ctrl+C to the emulator too, which decides when to end.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        sys.exit(subprocess.call(command))
    os.execv(command[0], command)


if __name__ == "__main__":
    main()
