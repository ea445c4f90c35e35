"""One reader, with a method for each of the operator's routes."""

from __future__ import annotations

import os
import re
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from ._api import SecureMagError
from ._emulator import find_or_start, given_url

__tracebackhide__ = True
Json = dict[str, Any]
MOST_EVENTS_SHOWN = 200


class Address(NamedTuple):
    host: str
    port: int


def _fields(options: Json) -> Json:
    """Turns wait_for_host_ms into waitForHostMs, also inside an option such as `set`."""
    if not isinstance(options, dict):
        raise SecureMagError("BAD_OPTION", f"{options!r} has no field name", 'Use keywords, as in type="flip".')
    return {
        re.sub(r"_([a-z])", lambda found: found[1].upper(), name): _fields(value) if isinstance(value, dict) else value
        for name, value in options.items()
    }


def _hex(data: str | bytes) -> str:
    if not isinstance(data, (str, bytes, bytearray, memoryview)):
        raise SecureMagError("BAD_OPTION", f"The data is {data!r}", "Give bytes or text.")
    return data if isinstance(data, str) else data.hex()


class SecureMagReader:
    """A new reader on ports of its own. Close it, or use it in a `with` block.

    Options and keyword arguments are the control API's, in snake case or camel case.
    Each method gives its route's JSON. The option `id` resets and uses a reader that exists, such as "default".
    """

    def __init__(self, **options: Any) -> None:
        self._owned = "id" not in options
        if not self._owned and (len(options) > 1 or not given_url()):
            fix = "Give it alone, and set SECUREMAG_URL to an emulator that was started with the other options."
            raise SecureMagError("BAD_OPTION", "The option id names a reader that is already running", fix)
        self._api = find_or_start()
        made = self._create(options) if self._owned else self._api.request("POST", f"{_path(options['id'])}/reset")
        self.id: str = made["id"]
        #: The reader's bytes on a socket, for `socket.create_connection`.
        self.tcp = Address(self._api.host, made["tcp"])
        #: The path of a virtual serial port. None on Windows, or where the emulator is on another machine.
        self.pty: str | None = made["pty"] if os.path.lexists(made.get("pty", "")) else None
        host = f"[{self.tcp.host}]" if ":" in self.tcp.host else self.tcp.host
        #: For pyserial's `serial_for_url`: RFC 2217 if it was asked for, or else the pty, or else the socket.
        self.serial_url: str = (
            f"rfc2217://{host}:{made['rfc2217']}"
            if "rfc2217" in made
            else self.pty or f"socket://{host}:{self.tcp.port}"
        )

    def _create(self, options: Json) -> Any:
        fields = _fields(options)
        try:
            return self._api.request("POST", "readers", {"tcp": 0, "pty": True, **fields})
        except SecureMagError as error:
            if error.code != "UNAVAILABLE" or "pty" in fields:
                raise
        return self._api.request("POST", "readers", {"tcp": 0, **fields})

    def _object(self, method: str, route: str, body: object = None) -> Json:
        answer: Json = self._api.request(method, _path(self.id) + route, body)
        return answer

    def _post(self, route: str, fields: Json) -> Json:
        return self._object("POST", route, _fields(fields))

    def swipe(self, card: str | None = None, **options: Any) -> Json:
        """Swipes a card of the deck, or one made from fields such as `pan` or `track2`."""
        return self._post("/swipe", options if card is None else {"card": card, **options})

    def add_faults(self, *faults: Json, **fault: Any) -> Json:
        """Takes one fault as keyword arguments, or several as dictionaries."""
        if not faults:
            return self._post("/faults", fault)
        return self._object("POST", "/faults", [_fields(each) for each in ((*faults, fault) if fault else faults)])

    def clear_faults(self) -> Json:
        return self._object("DELETE", "/faults")

    def get_faults(self) -> list[Json]:
        return list(self._api.request("GET", f"{_path(self.id)}/faults"))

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
        return list(self._api.request("GET", f"{_path(self.id)}/settings"))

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
        return self._object("GET", "")

    def get_events(self, **query: Any) -> Json:
        """Takes `after`, `type` and `wait_ms`. With the last, it waits for an event where there is none yet."""
        given = {name: value for name, value in _fields(query).items() if value is not None}
        return self._object("GET", f"/events?{urlencode(given)}")

    def decode(self, data: str | bytes, **options: Any) -> Json:
        """Explains and decrypts output, as a gateway would. It uses the test BDK unless it is given a `bdk`."""
        answer: Json = self._api.request("POST", "decode", {"data": _hex(data), **_fields(options)})
        return answer

    def traffic(self) -> str:
        """The newest events in words, with their bytes in hex. It gives the reason where they cannot be had."""
        try:
            seed, events = self.get_reader()["seed"], self.get_events()["events"][-MOST_EVENTS_SHOWN:]
        except SecureMagError as error:
            return str(error)
        lines = [f"SecureMag reader {self.id} (seed {seed})"]
        for event in events:
            lines.append(f"{event['ms']:>7} ms  {event['type']}: {event['message']}")
            senders = {"bytes": "reader" if event["type"] == "swipe" else "host  ", "reply": "reader"}
            lines += [f"            {sender} > {event[name]}" for name, sender in senders.items() if event.get(name)]
        return "\n".join(lines if events else [*lines, "No POS connected, and no card was swiped."])

    def close(self) -> None:
        """Removes the reader and closes its ports."""
        if self._owned:
            self._owned = False
            self._object("DELETE", "")

    def __enter__(self) -> SecureMagReader:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<SecureMagReader {self.id} at {self.serial_url}>"


def _path(reader_id: str) -> str:
    return f"readers/{quote(reader_id, safe='')}"
