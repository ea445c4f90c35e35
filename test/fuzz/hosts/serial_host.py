"""A host on pyserial that reports each frame's KSN. With the argument xonxoff, it leaves software flow control on."""

import json
import os
import sys

import serial

port = serial.Serial(os.environ["SECUREMAG_PTY"], 9600, xonxoff="xonxoff" in sys.argv)
while True:
    _stx, low, high = port.read(3)
    data = port.read(low + 256 * high + 3)[:-3]
    # Only a bank card with a track that was read is encrypted, and so has a KSN.
    encrypted = data[0] == 0 and any(data[2:4])
    print(json.dumps({"ksn": data[-10:].hex()} if encrypted else {"error": "not a bank card"}))
