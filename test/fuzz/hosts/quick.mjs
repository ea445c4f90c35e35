// A POS that does as little as it can, so that the fuzzer's own speed shows.
import { frameSize, hexOf, partsOf, splitter } from './frames.mjs';
import { attempt, bug, dial } from './link.mjs';

const relay = (frame) => attempt(() => ({ ksn: hexOf(partsOf(frame).ksn) }));
const socket = dial().on('data', splitter(frameSize, relay));
if (bug === 'idle-timeout') socket.setTimeout(5000, () => process.exit(1));
