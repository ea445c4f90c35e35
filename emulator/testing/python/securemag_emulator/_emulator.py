"""Finds the emulator, or starts the one in this package. The readers of one process share it."""

from __future__ import annotations

import atexit
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

from ._api import Api, SecureMagError

ENGINE = Path(__file__).parent / "engine"
COMMAND = [
    str(ENGINE / "runtime" / ("node.exe" if sys.platform == "win32" else "node")),
    str(ENGINE / "dist" / "bin" / "securemag.cjs"),
]
# The system closes our end of its input however we end, so it cannot outlive us.
SERVE = ["serve", "--json", "--quiet", "--tcp", "0", "--http", "0", "--exit-with-stdin"]
STOP_SECONDS = 5
OWN_FIX = "This client started it, so check whether something killed it. The next test gets a new one."

_lock = threading.Lock()
# The ordinary emulator is under None. One that may type is under the name of its display.
_started: dict[str | None, tuple[subprocess.Popen[bytes], Api]] = {}


def variable(name: str) -> str:
    return os.environ.get(name, "").strip()


def find_or_start(desktop: bool = False) -> Api:
    token = variable("SECUREMAG_TOKEN")
    if variable("SECUREMAG_URL"):
        return Api(variable("SECUREMAG_URL"), token)
    display = variable("DISPLAY") if desktop else None
    with _lock:
        if display not in _started or _started[display][0].poll() is not None:
            _started[display] = _start(["--desktop"] if desktop else [], token or os.urandom(32).hex())
        return _started[display][1]


def _start(flags: list[str], token: str) -> tuple[subprocess.Popen[bytes], Api]:
    try:
        # In a session of its own, or on Windows a process group, it gets no Ctrl+C and stays while the tests clean up.
        process = subprocess.Popen(
            [*COMMAND, *SERVE, *flags],
            env={**os.environ, "SECUREMAG_TOKEN": token},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except OSError as error:
        fix = "Install the wheel for this system, or set SECUREMAG_URL to a running emulator."
        raise SecureMagError("UNAVAILABLE", f"The emulator did not start: {error}", fix) from None
    atexit.register(_stop, process, os.getpid())
    output = b""
    for line in process.stdout or ():
        if line.startswith(b'{"'):
            return process, Api(f"127.0.0.1:{json.loads(line)['http']}", token, OWN_FIX)
        output += line
    # What it printed ends with its own fix.
    raise SecureMagError("UNAVAILABLE", f"The emulator did not start: {output.decode(errors='replace').strip()}", "")


def _stop(process: subprocess.Popen[bytes], owner: int) -> None:
    if os.getpid() != owner:
        return
    # A forked child may hold the input open. Only POSIX forks, and there a signal stops the emulator cleanly.
    if sys.platform != "win32":
        process.terminate()
    try:
        process.communicate(timeout=STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
