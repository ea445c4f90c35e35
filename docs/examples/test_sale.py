"""Tests of a whole sale, for serial_pos.py. Install the wheel, pytest and pyserial, and run pytest."""

import pytest
from securemag_emulator import SecureMagGateway, SecureMagReader
from serial_pos import SerialPos

pytestmark = pytest.mark.securemag(level=3, pacing="real", strict=True)


def test_approved(securemag_reader: SecureMagReader, securemag_gateway: SecureMagGateway) -> None:
    with SerialPos(securemag_reader.serial_url, securemag_gateway.url) as pos:
        securemag_reader.expect_sent([{"set": {"pre_pan": 6}}])
        securemag_reader.swipe("visa")
        assert pos.sale("12.50") == "Approved"
    request = securemag_gateway.next_request()
    assert (request["card"]["pan"], request["amount"]) == ("4111111111111111", "12.50")


def test_declined(securemag_reader: SecureMagReader, securemag_gateway: SecureMagGateway) -> None:
    securemag_gateway.add_rule(result="declined", reason="insufficient-funds")
    with SerialPos(securemag_reader.serial_url, securemag_gateway.url) as pos:
        securemag_reader.swipe("visa")
        assert pos.sale("12.50") == "Not approved: insufficient-funds"


def test_gateway_timeout(securemag_reader: SecureMagReader, securemag_gateway: SecureMagGateway) -> None:
    securemag_gateway.add_rule(result="timeout")
    with SerialPos(securemag_reader.serial_url, securemag_gateway.url, gateway_seconds=1) as pos:
        securemag_reader.swipe("visa")
        assert pos.sale("12.50") == "No answer from the bank"
    assert securemag_gateway.next_request()["result"] == "timeout"


def test_bad_read(securemag_reader: SecureMagReader, securemag_gateway: SecureMagGateway) -> None:
    with SerialPos(securemag_reader.serial_url, securemag_gateway.url) as pos:
        securemag_reader.swipe("scratched")
        assert pos.sale("12.50") == "Swipe again"
    assert securemag_gateway.get_requests() == []


def test_unplug(securemag_reader: SecureMagReader, securemag_gateway: SecureMagGateway) -> None:
    with SerialPos(securemag_reader.serial_url, securemag_gateway.url) as pos:
        securemag_reader.unplug()
        assert pos.sale("12.50") == "Check the reader"
    assert securemag_gateway.get_requests() == []
