"""A tiny serial POS and its tests. Install the wheel, pytest and pyserial, and run pytest."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from operator import xor

import pytest
import serial
from securemag_emulator import SecureMagReader

pytestmark = pytest.mark.securemag(level=3)


def read_swipe(port: serial.Serial) -> bytes | None:
    """The POS. Gives one encrypted frame for the gateway, or None if it came damaged."""
    head = port.read(3)  # STX, then the length of the card data, low byte first.
    data = port.read(int.from_bytes(head[1:], "little"))
    tail = port.read(3)  # The data's XOR, its sum, and ETX.
    valid = head[:1] == b"\x02" and tail == bytes([reduce(xor, data, 0), sum(data) % 256, 3])
    return head + data + tail if valid else None


def gateway(reader: SecureMagReader, frame: bytes | None) -> str:
    """Decrypts the frame with the test BDK, and gives track 2."""
    assert frame is not None
    return str(reader.decode(frame)["items"][0]["clear"][1])


@pytest.fixture
def port(securemag_reader: SecureMagReader) -> Iterator[serial.Serial]:
    with serial.serial_for_url(securemag_reader.serial_url, 9600, timeout=10) as opened:
        yield opened


def test_passes_an_encrypted_swipe_to_the_gateway(securemag_reader: SecureMagReader, port: serial.Serial) -> None:
    securemag_reader.swipe("visa")
    assert gateway(securemag_reader, read_swipe(port)) == ";4111111111111111=491210100000000?"


def test_rejects_a_damaged_swipe_and_takes_the_next(securemag_reader: SecureMagReader, port: serial.Serial) -> None:
    securemag_reader.add_faults(type="flip", field="cipher", count=1)
    securemag_reader.swipe("visa")
    assert read_swipe(port) is None
    securemag_reader.swipe("amex")
    assert gateway(securemag_reader, read_swipe(port)).startswith(";378282246310005=")
