"""A POS and its test, with the standard library alone. Start `securemag serve`, then run this."""
import json
import os
import socket
import urllib.request
from functools import reduce
from operator import xor

URL = os.environ.get("SECUREMAG_URL", "http://127.0.0.1:7813")


def api(method, path, body=None):
    request = urllib.request.Request(f"{URL}/api/{path}", json.dumps(body or {}).encode(), method=method)
    return json.load(urllib.request.urlopen(request))


def read_masked_pan(line):
    """The POS: reads one secure frame, and gives the masked PAN, or None if the frame is damaged."""
    _stx, low, high = line.read(3)
    data = line.read(low + 256 * high)
    lrc, checksum, _etx = line.read(3)
    if lrc != reduce(xor, data) or checksum != sum(data) % 256:
        return None
    track2 = data[5 + data[2]:][: data[3]].decode()
    return track2[1:].split("=")[0]


reader = api("POST", "readers", {"level": 3, "tcp": 0})
path = f"readers/{reader['id']}"
with socket.create_connection(("127.0.0.1", reader["tcp"])) as connection:
    line = connection.makefile("rb")
    api("GET", f"{path}/events?type=host&waitMs=10000")  # Waits until the reader has seen the connection.

    api("POST", f"{path}/faults", {"type": "flip", "field": "cipher", "count": 1})
    api("POST", f"{path}/swipe", {"card": "visa"})
    assert read_masked_pan(line) is None

    api("POST", f"{path}/swipe", {"card": "amex"})
    assert read_masked_pan(line) == "3782*******0005"
api("DELETE", path)
print("The POS passed.")
