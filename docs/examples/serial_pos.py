"""A small POS with a serial card reader. It knows a port and its gateway's URL, and test_sale.py tests it."""

from __future__ import annotations

import json
from functools import reduce
from operator import xor
from urllib.request import Request, urlopen

import serial

STX, ETX, ACK = b"\x02", b"\x03", b"\x06"
SHOW_SIX_DIGITS = bytes.fromhex("53 49 01 06")


class SerialPos:
    def __init__(self, port: str, gateway_url: str, gateway_seconds: float = 30) -> None:
        self.gateway_url = gateway_url
        self.gateway_seconds = gateway_seconds
        self.port = serial.serial_for_url(port, 9600, timeout=30)
        command = STX + SHOW_SIX_DIGITS + ETX
        self.port.write(command + bytes([reduce(xor, command)]))
        if self.port.read(1) != ACK:
            raise OSError("The reader refused its settings")

    def sale(self, amount: str) -> str:
        """Takes a card, and gives what the cashier sees."""
        try:
            frame = self.read_swipe()
        except serial.SerialException:
            return "Check the reader"
        return self.charge(amount, frame) if frame else "Swipe again"

    def read_swipe(self) -> bytes | None:
        head = self.port.read(3)  # STX, then the length of the card data, low byte first.
        data = self.port.read(int.from_bytes(head[1:], "little"))
        tail = self.port.read(3)  # The data's XOR, its sum, and ETX.
        if head[:1] != STX or tail != bytes([reduce(xor, data, 0), sum(data) % 256]) + ETX:
            return None
        on_card, decoded = data[1] >> 3 & 7, data[1] & 7  # One bit for each track
        return bytes(head + data + tail) if on_card and not on_card & ~decoded else None

    def charge(self, amount: str, frame: bytes) -> str:
        body = json.dumps({"amount": amount, "frame": frame.hex()}).encode()
        request = Request(self.gateway_url, body, {"Content-Type": "application/json"})
        try:
            with urlopen(request, timeout=self.gateway_seconds) as response:
                reply = json.load(response)
        except OSError:
            return "No answer from the bank"
        return "Approved" if reply["result"] == "approved" else f"Not approved: {reply['reason']}"

    def __enter__(self) -> SerialPos:
        return self

    def __exit__(self, *_: object) -> None:
        self.port.close()
