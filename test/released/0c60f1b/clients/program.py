"""A user's program, written against the third release. It calls every method, and prints what it sees."""

import socket

from securemag_emulator import Address, SecureMagError, SecureMagReader

with SecureMagReader(level=2, clock="manual", set={"pre_pan": 6}) as reader:
    assert isinstance(reader.tcp, Address) and reader.id and reader.serial_url and reader.pty
    reader.inject_keys(ksn="FFFF9876543210E00000")
    reader.change_settings(cipher="tdes")
    print("SEEN", reader.send("52 7E")["reply"], reader.get_reader()["level"], len(reader.get_settings()) > 20)
    with socket.create_connection(reader.tcp) as pos:
        swipe = reader.swipe("visa", wait_for_host_ms=30000)
        print("SEEN", swipe["ksn"], swipe["hosts"], pos.recv(1).hex())
    print("SEEN", reader.decode(swipe["bytes"])["items"][0]["card"]["pan"])
    reader.add_faults(type="flip", count=1)
    print("SEEN", reader.get_faults()[0]["type"])
    reader.clear_faults()
    reader.authenticate(seconds=120)
    reader.deactivate()
    reader.advance_clock(1000)
    reader.set_locks(caps_lock=False)
    reader.unplug()
    print("SEEN", reader.swipe(pan="4111111111111111")["reason"])
    reader.plug_in()
    reader.power_cycle()
    print("SEEN", reader.get_events(type="swipe")["events"][0]["type"], "SecureMag" in reader.traffic())
    print("SEEN", reader.reset()["level"])
    try:
        reader.swipe("vias")
    except SecureMagError as error:
        print("SEEN", error.code, bool(error.fix))
