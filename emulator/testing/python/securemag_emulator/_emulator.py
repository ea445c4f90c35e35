"""Finds the emulator, or starts the one in this package. The readers of one process share it."""

from __future__ import annotations

import atexit
import json
import os
import subprocess
import sys
import threading
from functools import cached_property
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


class _Emulator:
    """A process of our own. It starts up in the background until its `api` is asked for."""

    def __init__(self, desktop: bool) -> None:
        self._token = variable("SECUREMAG_TOKEN") or os.urandom(32).hex()
        try:
            # In its own session, or on Windows process group, it gets no Ctrl+C and stays while the tests clean up.
            self.process = subprocess.Popen(
                [*COMMAND, *SERVE, *(["--desktop"] if desktop else [])],
                env={**os.environ, "SECUREMAG_TOKEN": self._token},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            fix = "Install the wheel for this system, or set SECUREMAG_URL to a running emulator."
            raise SecureMagError("UNAVAILABLE", f"The emulator did not start: {error}", fix) from None
        atexit.register(self._stop, os.getpid())

    @cached_property
    def api(self) -> Api:
        output = ""
        for line in self.process.stdout or ():
            if line.startswith(b'{"'):
                return Api(f"127.0.0.1:{json.loads(line)['http']}", self._token, OWN_FIX)
            output += line.decode(errors="replace")
        self.process.wait()
        # What it printed ends with its own fix.
        raise SecureMagError("UNAVAILABLE", f"The emulator did not start: {output.strip()}", "")

    def _stop(self, owner: int) -> None:
        if os.getpid() != owner:
            return
        # A forked child may hold the input open. Only POSIX forks, and there a signal stops the emulator cleanly.
        if sys.platform != "win32":
            self.process.terminate()
        try:
            self.process.communicate(timeout=STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()


_lock = threading.RLock()
# The ordinary emulator is under None. One that may type is under the name of its display.
_started: dict[str | None, _Emulator] = {}


def variable(name: str) -> str:
    return os.environ.get(name, "").strip()


def start(desktop: bool = False) -> _Emulator:
    display = variable("DISPLAY") if desktop else None
    with _lock:
        if display not in _started or _started[display].process.poll() is not None:
            _started[display] = _Emulator(desktop)
        return _started[display]


def find_or_start(desktop: bool = False) -> Api:
    if variable("SECUREMAG_URL"):
        return Api(variable("SECUREMAG_URL"), variable("SECUREMAG_TOKEN"))
    with _lock:
        return start(desktop).api
