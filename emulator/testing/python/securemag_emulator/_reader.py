"""One reader, with a method for each of the operator's routes."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from ._api import Json, SecureMagError, camel_case, with_file
from ._emulator import find_or_start, variable

__tracebackhide__ = True


class Address(NamedTuple):
    host: str
    port: int


class SecureMagWarning(UserWarning):
    """Something makes a test doubtful, such as a fault that never fired. The text starts with the warning's code."""


def _hex(data: str | bytes) -> str:
    if not isinstance(data, (str, bytes, bytearray, memoryview)):
        raise SecureMagError("BAD_OPTION", f"The data is {data!r}", "Give bytes or text.")
    return data if isinstance(data, str) else data.hex()


class SecureMagReader(AbstractContextManager["SecureMagReader"]):
    """A new reader on ports of its own. Close it, or use it in a `with` block.

    Options and keyword arguments are the control API's, in snake case or camel case.
    Each method gives its route's JSON. The option `id` resets and uses a reader that exists, such as "default".
    """

    def __init__(self, **options: Any) -> None:
        self._owned = "id" not in options
        if not self._owned and (len(options) > 1 or not variable("SECUREMAG_URL")):
            fix = "Give it alone, and set SECUREMAG_URL to an emulator that was started with the other options."
            raise SecureMagError("BAD_OPTION", "The option id names a reader that is already running", fix)
        self._api = find_or_start(desktop=bool(options.get("desktop")))
        self.id: str = options.get("id", "")
        made = self._create(options) if self._owned else self._request("POST", "/reset")
        self.id = made["id"]
        self._strict: bool = made["strict"]
        self._closed = False
        self._last_traffic = ""
        #: The reader's bytes on a socket, for `socket.create_connection`.
        self.tcp = Address(self._api.host, made["tcp"])
        #: The path of a virtual serial port. None on Windows, or where the emulator is on another machine.
        self.pty: str | None = made["pty"] if os.path.lexists(made.get("pty", "")) else None
        host = self._api.url_host
        #: For pyserial's `serial_for_url`: RFC 2217 if it was asked for, or else the pty, or else the socket.
        self.serial_url: str = (
            f"rfc2217://{host}:{made['rfc2217']}"
            if "rfc2217" in made
            else self.pty or f"socket://{host}:{self.tcp.port}"
        )

    def _create(self, options: Json) -> Any:
        fields: Json = {"tcp": 0, **with_file(options, "profile")}
        if variable("SECUREMAG_SEED"):
            fields["defaultSeed"] = variable("SECUREMAG_SEED")
        try:
            return self._api.request("POST", "readers", {"pty": True, **fields})
        except SecureMagError as error:
            if error.code != "UNAVAILABLE" or "pty" in fields:
                raise
        return self._api.request("POST", "readers", fields)

    def _request(self, method: str, route: str, body: object = None) -> Any:
        return self._api.request(method, f"readers/{quote(self.id, safe='')}{route}", body)

    def _post(self, route: str, body: object) -> Json:
        return dict(self._request("POST", route, body))

    def swipe(self, card: str | None = None, **options: Any) -> Json:
        """Swipes a card of the deck, or one made from fields such as `pan`. `when` first waits for a state."""
        return self._post("/swipe", options if card is None else {"card": card, **options})

    def play(self, data: str | bytes, **options: Any) -> Json:
        """Sends a captured message as the reader's own. Text is hex, or what a keyboard reader typed."""
        return self._post("/play", {"data": _hex(data), **options})

    def until(self, state: str, **options: Any) -> Json:
        """Waits for a state such as "ready", "new-host" or "armed", for 10 seconds or `timeout_ms`."""
        return self._post("/until", {"state": state, **options})

    def expect_sent(self, commands: str | Json | Sequence[str | Json], **options: Any) -> Json:
        """Asserts that the POS sends these in order, as in ["version", {"set": {"pre_pan": 6}}]. Takes `timeout_ms`."""
        return self._post("/expect-sent", {"commands": commands, **options})

    def get_commands(self) -> list[Json]:
        """Gives the commands that the POS has sent."""
        return list(self._request("GET", "/commands"))

    def get_warnings(self) -> list[Json]:
        """Gives what makes this test doubtful so far."""
        return list(self._request("GET", "/warnings"))

    def get_traffic(self) -> Json:
        return dict(self._request("GET", "/traffic"))

    def add_faults(self, *faults: Json, **fault: Any) -> Json:
        """Takes one fault as keyword arguments, or several as dictionaries."""
        if not faults:
            return self._post("/faults", fault)
        for each in faults:
            if not isinstance(each, dict):
                raise SecureMagError("BAD_OPTION", f"{each!r} has no field name", 'Use keywords, as in type="flip".')
        return self._post("/faults", (*faults, fault) if fault else faults)

    def clear_faults(self) -> Json:
        return dict(self._request("DELETE", "/faults"))

    def get_faults(self) -> list[Json]:
        return list(self._request("GET", "/faults"))

    def unplug(self) -> Json:
        return self._post("/unplug", {})

    def plug_in(self) -> Json:
        return self._post("/plug-in", {})

    def power_cycle(self) -> Json:
        return self._post("/power-cycle", {})

    def reset(self) -> Json:
        """Goes back to the options that the reader was made with, on the same ports."""
        return self._post("/reset", {})

    def advance_clock(self, advance_ms: float) -> Json:
        """Needs the option `clock="manual"`."""
        return self._post("/clock", {"advanceMs": advance_ms})

    def set_locks(self, **locks: bool) -> Json:
        """Takes `caps_lock` and `num_lock`."""
        return self._post("/locks", locks)

    def send(self, body: str | bytes) -> Json:
        """Frames and sends a command in place of the POS, which sees none of it."""
        return self._post("/send", {"body": _hex(body)})

    def get_settings(self) -> list[Json]:
        return list(self._request("GET", "/settings"))

    def change_settings(self, **settings: Any) -> Json:
        return self._post("/settings", settings)

    def inject_keys(self, **options: Any) -> Json:
        return self._post("/inject-keys", options)

    def authenticate(self, **options: Any) -> Json:
        return self._post("/authenticate", options)

    def deactivate(self, **options: Any) -> Json:
        return self._post("/deactivate", options)

    def get_reader(self) -> Json:
        """Gives the reader's state, such as its `level`, `ksn` and `hosts`."""
        return dict(self._request("GET", ""))

    def get_events(self, **query: Any) -> Json:
        """Takes `after`, `type` and `wait_ms`. With the last, it waits for an event where there is none yet."""
        given = {name: value for name, value in camel_case(query).items() if value is not None}
        return dict(self._request("GET", f"/events?{urlencode(given)}"))

    def decode(self, data: str | bytes, **options: Any) -> Json:
        """Explains and decrypts output, as a gateway would. It uses the test BDK unless it is given a `bdk`."""
        return dict(self._api.request("POST", "decode", {"data": _hex(data), **options}))

    def traffic(self) -> str:
        """The text that a failed test prints, also after `close`. It gives the reason where that cannot be had."""
        try:
            return self._last_traffic or str(self.get_traffic()["text"])
        except SecureMagError as error:
            return str(error)

    def close(self) -> None:
        """Removes the reader and closes its ports. Its warnings are issued, or with `strict` they fail an assertion."""
        self._close(passed=True)

    def _close(self, passed: bool) -> None:
        if self._closed:
            return
        self._closed = True
        try:
            end = self._request("DELETE", "?traffic=true") if self._owned else {"warnings": self.get_warnings()}
        except SecureMagError as error:
            end = {"warnings": [{"code": error.code, "message": str(error)}]}
        self._last_traffic = end.get("traffic", "")
        if passed:
            self._report(end["warnings"])

    def _report(self, found: list[Json]) -> None:
        lines = [f"{each['code']}: {each['message']}" for each in found]
        if lines and self._strict:
            raise AssertionError("\n".join(["The reader is strict, and has warnings:", *lines]))
        for line in lines:
            warnings.warn(line, SecureMagWarning, stacklevel=4)

    def __exit__(self, kind: object, *_: object) -> None:
        self._close(passed=kind is None)

    def __repr__(self) -> str:
        return f"<SecureMagReader {self.id} at {self.serial_url}>"
