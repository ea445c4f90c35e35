"""Requests to the control API."""

from __future__ import annotations

import json
import os
from contextlib import closing
from http.client import HTTPConnection, HTTPException
from typing import Any
from urllib.parse import urlsplit

__tracebackhide__ = True  # pytest then shows only the user's own lines.
# Longer than any wait that a request can ask for.
TIMEOUT_SECONDS = 660
URL_FIX = "Set SECUREMAG_URL to a running emulator, as in http://127.0.0.1:7813, or unset it to have one started."


class SecureMagError(Exception):
    """A refusal. Its text holds the `reason` and the `fix`, and `code` is stable, such as "UNKNOWN_CARD"."""

    def __init__(self, code: str, reason: str, fix: str) -> None:
        super().__init__(code, reason, fix)
        self.code = code
        self.reason = reason
        self.fix = fix

    def __str__(self) -> str:
        return f"{self.reason.rstrip('.')}. {self.fix}".rstrip()


def _as_text(value: object) -> str:
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    raise SecureMagError("BAD_OPTION", f"{value!r} is not a JSON value", "Give text, with any bytes in hex.")


class Api:
    def __init__(self, url: str, token: str) -> None:
        self.url = url if "://" in url else f"http://{url}"
        try:
            parts = urlsplit(self.url)
            if parts.scheme != "http" or not parts.hostname:
                raise ValueError(url)
            self.host, self._port = parts.hostname, parts.port or 80
        except ValueError:
            raise SecureMagError("BAD_OPTION", f"{url!r} is not an HTTP address", URL_FIX) from None
        self._headers = {"Content-Type": "application/json", "Authorization": f"Bearer {token}"}

    def request(self, method: str, path: str, body: object = None) -> Any:
        data = None if body is None else json.dumps(body, default=_as_text).encode()
        try:
            # urllib would send this to the proxy that the environment names.
            with closing(HTTPConnection(self.host, self._port, timeout=TIMEOUT_SECONDS)) as connection:
                connection.request(method, f"/api/{path}", data, self._headers)
                response = connection.getresponse()
                answer = json.load(response)
            if response.status < 400:
                return answer
            error = SecureMagError(answer["code"], answer["message"], answer["fix"])
        except (OSError, HTTPException, json.JSONDecodeError, KeyError) as cause:
            error = SecureMagError("DISCONNECTED", f"No emulator answers at {self.url} ({cause})", URL_FIX)
        raise error
