"""The tests that sale.mjs times. The same POS reads a frame from a socket and posts it, with three kinds of mock."""

import json
import os
import socket
import subprocess
import threading
from collections.abc import Iterator
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any, Callable

import pytest

FRAME = bytes.fromhex(os.environ["FRAME"])
APPROVED = '{"result":"approved"}'
pytestmark = pytest.mark.parametrize("_", range(int(os.environ["TESTS"])))


def post(url: str, path: str, body: object) -> Any:
    connection = HTTPConnection(url.removeprefix("http://"))
    connection.request("POST", path, json.dumps(body), {"Content-Type": "application/json"})
    answer = json.load(connection.getresponse())
    connection.close()
    return answer


def sell(reader: tuple[str, int], swipe: Callable[[], object], gateway_url: str) -> None:
    with socket.create_connection(reader) as line:
        swipe()
        frame = line.recv(len(FRAME), socket.MSG_WAITALL)
    assert frame == FRAME
    assert post(gateway_url, "/sale", {"amount": "12.50", "frame": frame.hex()})["result"] == "approved"


def sell_through_a_socket(gateway_url: str) -> None:
    def swipe() -> None:
        with server.accept()[0] as line:
            line.sendall(FRAME)

    with socket.create_server(("127.0.0.1", 0)) as server:
        sell(server.getsockname(), swipe, gateway_url)


class Approver(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        self.rfile.read(int(self.headers["Content-Length"]))
        self.wfile.write(f"HTTP/1.0 200 OK\r\nContent-Length: {len(APPROVED)}\r\n\r\n{APPROVED}".encode())


@pytest.fixture
def http_server() -> Iterator[str]:
    """Each test gets a new one, as it gets a new gateway."""
    with HTTPServer(("127.0.0.1", 0), Approver) as server:
        threading.Thread(target=server.handle_request).start()
        yield f"http://127.0.0.1:{server.server_port}"


@pytest.fixture
def wiremock() -> Iterator[str]:
    command = ["java", "-jar", os.environ["WIREMOCK_JAR"], "--port", "0", "--bind-address", "127.0.0.1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            port = next(line.split()[1] for line in process.stdout or () if line.startswith("port:"))
            stub = {"request": {"method": "POST", "url": "/sale"}, "response": {"body": APPROVED}}
            post(f"http://127.0.0.1:{port}", "/__admin/mappings", stub)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.kill()


@pytest.mark.securemag(level=3)
def test_securemag(_: int, securemag_reader: Any, securemag_gateway: Any) -> None:
    sell(securemag_reader.tcp, lambda: securemag_reader.swipe("visa"), securemag_gateway.url)


def test_plain(_: int, http_server: str) -> None:
    sell_through_a_socket(http_server)


def test_wiremock(_: int, wiremock: str) -> None:
    sell_through_a_socket(wiremock)
