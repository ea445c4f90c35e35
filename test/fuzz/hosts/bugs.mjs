/** The bugs of host.mjs that show with default options. */
export const BUGS = [
  'one-read',
  'split-at-etx',
  'etx-in-trailer',
  'drops-rest',
  'xon-xoff',
  'one-byte-length',
  'short-counter',
  'pin-variant',
  'always-padded',
  'track-1-assumed',
  'no-track-3',
  'pan-16',
];
