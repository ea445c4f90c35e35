"""The mock payment gateway."""

from __future__ import annotations

from contextlib import AbstractContextManager, suppress
from typing import Any

from ._api import Json, SecureMagError, with_file
from ._emulator import find_or_start

__tracebackhide__ = True


class SecureMagGateway(AbstractContextManager["SecureMagGateway"]):
    """A new mock gateway, which decrypts what a POS posts to `url`. Close it, or use it in a `with` block.

    The options are the control API's, such as `fields`, `replies` and `rules`. `file` names a file of them.
    """

    def __init__(self, **options: Any) -> None:
        self._api = find_or_start()
        made = self._api.request("POST", "gateways", with_file(options, "file"))
        self._path = f"gateways/{made['id']}"
        self.url = f"http://{self._api.url_host}:{made['port']}"

    def add_rule(self, **rule: Any) -> None:
        """Adds a rule before the others, as in result="declined" or amount="10.51", result="timeout"."""
        self._api.request("POST", f"{self._path}/rules", rule)

    def get_requests(self) -> list[Json]:
        return list(self._api.request("GET", f"{self._path}/requests"))

    def next_request(self, **options: Any) -> Json:
        """Gives the oldest request that it has not given yet. It waits for one for 10 seconds or `timeout_ms`."""
        return dict(self._api.request("POST", f"{self._path}/next-request", options))

    def traffic(self) -> str:
        """The text that a failed test prints. It gives the reason where that cannot be had."""
        try:
            return str(self._api.request("GET", f"{self._path}/traffic")["text"])
        except SecureMagError as error:
            return str(error)

    def close(self) -> None:
        with suppress(SecureMagError):  # It has gone already.
            self._api.request("DELETE", self._path)

    def __exit__(self, *_: object) -> None:
        self.close()
