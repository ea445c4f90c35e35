"""Unmodified pyserial as the host. It prints what it is told to, so that the test can check it."""

import json
import sys

import serial

port = serial.serial_for_url(sys.argv[1], timeout=30, **json.loads(sys.argv[2]))
print("open", flush=True)
for line in sys.stdin:
    action, value = line.split()
    answer = b""
    if action == "write":
        port.write(bytes.fromhex(value))
    elif action == "read":
        answer = port.read(int(value))
    elif action == "rts":
        port.rts = value == "on"
    elif action == "reopen":
        port.close()
        port.open()
    elif action == "waiting":
        answer = port.in_waiting.to_bytes(2, "big")
    print(answer.hex().upper(), flush=True)
