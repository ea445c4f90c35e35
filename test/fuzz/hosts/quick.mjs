// A POS that does as little as it can, so that the fuzzer's own speed shows.
import { frameSize, hexOf, partsOf, splitter } from './frames.mjs';
import { attempt, dial } from './link.mjs';

const relay = (frame) => attempt(() => ({ ksn: hexOf(partsOf(frame).ksn) }));
dial().on('data', splitter(frameSize, relay));
