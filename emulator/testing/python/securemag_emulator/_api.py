"""Requests to the control API."""

from __future__ import annotations

import base64
import json
import os
import re
from contextlib import closing
from typing import Any
from urllib.parse import urlsplit

__tracebackhide__ = True  # pytest then shows only the user's own lines.
# Longer than any wait that a request can ask for.
TIMEOUT_SECONDS = 660
LARGEST_FILE = 64 * 1024
URL_FIX = "Set SECUREMAG_URL to a running emulator, as in http://127.0.0.1:7813, or unset it to have one started."
Json = dict[str, Any]


class SecureMagError(Exception):
    """A refusal. Its text holds the `reason` and the `fix`, and `code` is stable, such as "UNKNOWN_CARD"."""

    def __init__(self, code: str, reason: str, fix: str) -> None:
        super().__init__(code, reason, fix)
        self.code = code
        self.reason = reason
        self.fix = fix

    def __str__(self) -> str:
        return f"{self.reason.rstrip('.')}. {self.fix}" if self.fix else self.reason


class SecureMagAssertionError(SecureMagError, AssertionError):
    """Test runners report it as a failed assertion."""


def camel_case(value: Any) -> Any:
    """Turns wait_for_host_ms into waitForHostMs, also inside an option such as `set` or `rules`."""
    if isinstance(value, dict):
        return {re.sub(r"_([a-z])", lambda at: at[1].upper(), name): camel_case(each) for name, each in value.items()}
    return [camel_case(each) for each in value] if isinstance(value, (list, tuple)) else value


def with_file(options: Json, name: str) -> Json:
    """Puts a file's bytes in place of its path, since the emulator opens no file for a request."""
    path = options.get(name)
    if not isinstance(path, (str, os.PathLike)):
        return options
    try:
        with open(path, "rb") as file:
            data = file.read(LARGEST_FILE + 1)  # The emulator refuses one that is too large.
    except OSError as error:
        fix = f"Check its path, which starts from {os.getcwd()}."
        raise SecureMagError("BAD_OPTION", f"Cannot read {path}: {error.strerror}", fix) from None
    return {**options, name: {"name": os.path.basename(path), "base64": base64.b64encode(data).decode()}}


def _as_text(value: object) -> str:
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    raise SecureMagError("BAD_OPTION", f"{value!r} is not a JSON value", "Give text, with any bytes in hex.")


class Api:
    def __init__(self, url: str, token: str, fix: str = URL_FIX) -> None:
        self._fix = fix
        self.url = url if "://" in url else f"http://{url}"
        try:
            parts = urlsplit(self.url)
            if parts.scheme != "http" or not parts.hostname:
                raise ValueError(url)
            self.host, self._port = parts.hostname, parts.port or 80
        except ValueError:
            raise SecureMagError("BAD_OPTION", f"{url!r} is not an HTTP address", URL_FIX) from None
        self.url_host = f"[{self.host}]" if ":" in self.host else self.host
        self._headers = {"Content-Type": "application/json", "Authorization": f"Bearer {token}"}

    def request(self, method: str, path: str, body: object = None) -> Any:
        # It loads OpenSSL, which every run of pytest would otherwise pay for.
        from http.client import HTTPConnection, HTTPException

        data = None if body is None else json.dumps(camel_case(body), default=_as_text).encode()
        try:
            # urllib would send this to the proxy that the environment names.
            with closing(HTTPConnection(self.host, self._port, timeout=TIMEOUT_SECONDS)) as connection:
                connection.request(method, f"/api/{path}", data, self._headers)
                response = connection.getresponse()
                answer = json.load(response)
            if response.status < 400:
                return answer
            kind = SecureMagAssertionError if answer["code"] == "NOT_SENT" else SecureMagError
            error = kind(answer["code"], answer["message"], answer["fix"])
        except (OSError, HTTPException, json.JSONDecodeError, KeyError) as cause:
            error = SecureMagError("DISCONNECTED", f"No emulator answers at {self.url} ({cause})", self._fix)
        raise error
