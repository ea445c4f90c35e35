const DIALOGUE = { dialogue: true };
const LEVEL_4 = { reader: { level: 4 } };

/** Each host with the options that it must pass, and each of its bugs with the options and the cause that show it. */
export const HOSTS = {
  host: {
    correct: { faults: 'all' },
    bugs: {
      'one-read': [{}, /a read ends|several reads|back to back/],
      'split-at-etx': [{}, /byte 03/],
      'etx-in-trailer': [{}, /byte 03 \(in its (LRC|checksum)/],
      'drops-rest': [{}, /back to back/],
      'xon-xoff': [{}, /byte 1[13]/],
      'one-byte-length': [{}, /over 255 bytes/],
      'short-counter': [{}, /counter is over 16 bits/],
      'pin-variant': [{}, /plain card/],
      'always-padded': [{}, /need no padding/],
      'track-1-assumed': [{}, /no track 1/],
      'no-track-3': [{}, /has a track 3/],
      'pan-16': [{}, /(under|over) 16 digits/],
      'pan-to-space': [{}, /has spaces/],
      'name-needs-slash': [{}, /no slash/],
      'no-checks': [{ faults: true }, /wrong LRC|wrong checksum|bit of a frame/],
      'no-checksum': [{ faults: true }, /wrong checksum/],
      'never-gives-up': [{ faults: 'all' }, /cut short|wrong length|is lost|doubled|noise/],
      'trusts-lengths': [{ faults: 'all' }, /do not add up/],
    },
  },
  relay: {
    correct: { faults: 'all', ...DIALOGUE },
    bugs: {
      'unpadded-hex': [{}, /plain card|cipher text/],
      'cipher-as-text': [{}, /byte 0D/],
      'masked-2-first': [{}, /track 2 is long/],
      'last4-at-12': [{}, /(under|over) 16 digits/],
      'frame-255': [{}, /over 255 bytes/],
      'greets-once': [DIALOGUE, /NAK|does not answer|comes late|last key/],
    },
  },
  polling: {
    correct: { faults: 'all', ...DIALOGUE },
    bugs: {
      'reports-again': [DIALOGUE, /twice/],
      'arms-once': [DIALOGUE, /power is cut|last key|hex 5[01]/],
      'dies-on-nak': [DIALOGUE, /hex 5[01]/],
      'no-timeout': [DIALOGUE, /does not answer|power is cut/],
      'no-reconnect': [DIALOGUE, /unplugged/],
    },
  },
  level4: {
    correct: { ...LEVEL_4, faults: 'all', ...DIALOGUE },
    bugs: {
      'no-session-id': [LEVEL_4, /plain card/],
      'keeps-first-key': [LEVEL_4, /did not authenticate/],
      'short-challenge-counter': [LEVEL_4, /did not authenticate/],
      'never-asks-status': [{ ...LEVEL_4, ...DIALOGUE }, /times out|power is cut/],
      'gives-up': [{ ...LEVEL_4, ...DIALOGUE }, /did not authenticate/],
      // A race, which chance can win so often that no cause is named. Its symptom is what a test can count on.
      'frame-as-reply': [{ ...LEVEL_4, ...DIALOGUE }, /between a command and its reply/, /exited/],
    },
  },
};

/** Each kind of driver.mjs with its reader, and its bugs with the trouble and the cause that show each. */
export const DRIVERS = {
  buffered: {
    bugs: {
      'one-read': [false, /a read ends|several reads|in pieces/],
      'arms-first': [['late-reply'], /late \(hex 50 01 30, while holding/],
      'sets-up-once': [['swapped-reader'], /\[swapped-reader\]\. /],
      'no-reconnect': [['silence', 'unplug'], /^The cause: the reader is unplugged and comes back \[unplug\]\. /],
      'dies-on-16': [['other-status'], /\(16 to hex 5[23]/],
    },
  },
  level4: {
    reader: { level: 4 },
    bugs: {
      'finds-etx': [false, /\(03 [^)]*\) \[challenge-byte\]\. /],
      'dies-on-etx-in-ksn': [false, /03 \(in its KSN\) \[byte-03\]\. /],
      'ksn-as-number': [false, /\[ksn-zeros\]\. /],
      'keeps-device': [['swapped-reader'], /\[swapped-reader\]\. /],
      'any-session': [['foreign-session'], /\[foreign-session\]\. /],
      'stops-at-bad-read': [false, /\[(bad|nothing)-read\]\. /],
    },
  },
  opos: { reader: { level: 1 }, bugs: { 'refuses-17': [['other-status'], /\(17 to hex 4D/] } },
  raw: { reader: { level: 1 }, bugs: { 'forward-only': [false, /\[reverse-swipe\]\. /] } },
  hid: { reader: { interface: 'usb-hid' }, bugs: { flushes: [['swipe-after-reply'], /\[swipe-after-reply\]\. /] } },
  timer: { reader: { level: 4 }, bugs: {} },
  track2: { bugs: {} },
};

/** Like HOSTS, for the page, by the way that it reads cards. */
export const PAGES = {
  keyboard: {
    correct: {},
    bugs: { 'drops-spaces': [{}, /space|blank|left out/], 'needs-percent': [{}, /no track 1/] },
  },
  // A read of Web Serial's holds at most 255 bytes.
  serial: { correct: { faults: 'all' }, bugs: { 'one-read': [{}, /a read ends|several reads|back to back|over 255/] } },
  hid: { correct: { faults: true }, bugs: { 'short-buffer': [{}, /over 255 bytes/] } },
};

/** The bugs of host.mjs that show with default options. */
export const BUGS = Object.keys(HOSTS.host.bugs).filter((bug) => !HOSTS.host.bugs[bug][0].faults);
