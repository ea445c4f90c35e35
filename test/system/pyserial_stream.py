"""Unmodified pyserial as a host. Each line of input is bytes to write, and each line of output bytes that it read."""

import sys
import threading

import serial

port = serial.serial_for_url(sys.argv[1], timeout=0.05)
print("open", flush=True)
closing = threading.Event()


def write() -> None:
    for line in sys.stdin:
        port.write(bytes.fromhex(line))
    closing.set()


threading.Thread(target=write, daemon=True).start()
try:
    while not closing.is_set():
        data = port.read(1)
        if data:
            print(data.hex(), flush=True)
    port.close()
except serial.SerialException:
    pass
