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

_lock = threading.Lock()
_started: tuple[subprocess.Popen[bytes], str] | None = None


def given_url() -> str:
    return os.environ.get("SECUREMAG_URL", "").strip()


def find_or_start() -> Api:
    global _started
    url = given_url()
    if not url:
        with _lock:
            if _started is None or _started[0].poll() is not None:
                _started = _start()
            url = _started[1]
    return Api(url, os.environ.get("SECUREMAG_TOKEN", "").strip())


def _start() -> tuple[subprocess.Popen[bytes], str]:
    fix = "Install the wheel for this system, or set SECUREMAG_URL to a running emulator."
    try:
        # In a session of its own, or on Windows a process group, it gets no Ctrl+C and stays while the tests clean up.
        process = subprocess.Popen(
            [*COMMAND, *SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    except OSError as error:
        raise SecureMagError("UNAVAILABLE", f"The emulator did not start: {error}", fix) from None
    atexit.register(_stop, process, os.getpid())
    output = b""
    for line in process.stdout or ():
        if line.startswith(b'{"'):
            return process, f"http://127.0.0.1:{json.loads(line)['http']}"
        output += line
    raise SecureMagError("UNAVAILABLE", f"The emulator did not start: {output.decode(errors='replace').strip()}", fix)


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
