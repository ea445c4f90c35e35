"""A host on pyserial that reports each frame's KSN. With the argument xonxoff, it leaves software flow control on."""

import json
import os
import sys

import serial

port = serial.Serial(os.environ["SECUREMAG_PTY"], 9600, xonxoff="xonxoff" in sys.argv)
while True:
    _stx, low, high = port.read(3)
    print(json.dumps({"ksn": port.read(low + 256 * high + 3)[-13:-3].hex()}))
