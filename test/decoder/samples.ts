import { decode } from '../../emulator/decoder/decode.ts';
import { keystrokeText } from '../../protocol/parse/keystrokes.ts';
import { bytes, MANUAL, newReader } from '../support.ts';

export const TRACKS = [MANUAL.track1, MANUAL.track2, MANUAL.track3];
export const FRAME = bytes(MANUAL.swipes[0].frame);
export const swipe = (options, card, motion) => newReader(options).swipe(card, motion).bytes;
export const typed = (options, card) => keystrokeText(swipe({ interface: 'usb-keyboard', ...options }, card), {});
export const outline = (input, options) => decode(input, options).map(({ kind, problem }) => problem?.code ?? kind);

const SHIFTED = '~!@#$%^&*()_+{}|:"<>?';
/** What a US keyboard types for the same keys without Shift. */
export const withoutShift = (text) =>
  text.toLowerCase().replace(/[^a-z]/g, (key) => "`1234567890-=[]\\;',./"[SHIFTED.indexOf(key)] ?? key);
