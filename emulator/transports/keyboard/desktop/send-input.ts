import { SecureMagError } from '../../../../protocol/errors.ts';
import type { KeyEvent } from '../../../../protocol/wire/keys.ts';
import { WORD, win32 } from '../../../system/win32.ts';
import type { Desktop } from './desktop.ts';

/** The INPUT structure, with a KEYBDINPUT in its union. */
const INPUT = { bytes: WORD === 8 ? 40 : 28, virtualKey: WORD, scanCode: WORD + 2, flags: WORD + 4 };
const INPUT_KEYBOARD = 1;
const FLAG = { extended: 0x1, up: 0x2, scanCode: 0x8 };
const VIRTUAL_KEY = { pause: 0x13, capsLock: 0x14, numLock: 0x90 };
const SCAN_CODE_TO_VIRTUAL_KEY = 3;

const user32 = (signature: string) => win32('user32', signature);
const focusedWindow = (): number => user32('intptr_t GetForegroundWindow()')();

/** Windows works this out itself from the scan code. Wine does not. */
function virtualKeyOf(scanCode: number): number {
  const thread = user32('uint32_t GetWindowThreadProcessId(intptr_t, void *)')(focusedWindow(), null);
  const layout = user32('intptr_t GetKeyboardLayout(uint32_t)')(thread);
  return user32('uint32_t MapVirtualKeyExW(uint32_t, uint32_t, intptr_t)')(scanCode, SCAN_CODE_TO_VIRTUAL_KEY, layout);
}

function inputOf({ key, down }: KeyEvent): Buffer {
  const [scanCode] = key.scan;
  // Pause has no scan code that SendInput can carry.
  const [virtualKey, flags] =
    key.code === 'Pause'
      ? [VIRTUAL_KEY.pause, 0]
      : [virtualKeyOf(scanCode), FLAG.scanCode | (scanCode > 0xff ? FLAG.extended : 0)];
  const input = Buffer.alloc(INPUT.bytes);
  input.writeUInt32LE(INPUT_KEYBOARD);
  input.writeUInt16LE(virtualKey, INPUT.virtualKey);
  input.writeUInt16LE(scanCode & 0xff, INPUT.scanCode);
  input.writeUInt32LE(flags | (down ? 0 : FLAG.up), INPUT.flags);
  return input;
}

function refuse(cause: string): never {
  const fix = 'Run this on an unlocked desktop, as the user of the POS, and as administrator if the POS runs as one.';
  throw new SecureMagError('UNAVAILABLE', cause, fix);
}

export const WINDOWS_DESKTOP: Desktop = {
  check() {
    if (!focusedWindow()) refuse('No window has the focus');
  },

  open() {
    const send = user32('uint32_t SendInput(uint32_t, void *, int)');
    const isOn = (key: number): boolean => (user32('int16_t GetKeyState(int)')(key) & 1) !== 0;
    return {
      locks: () => ({ capsLock: isOn(VIRTUAL_KEY.capsLock), numLock: isOn(VIRTUAL_KEY.numLock) }),
      async press(keys, startsSwipe) {
        // Later on, the focus may be between two windows because of the swipe itself.
        if (startsSwipe) WINDOWS_DESKTOP.check();
        for (const key of keys) if (send(1, inputOf(key), INPUT.bytes) !== 1) refuse('Windows refused the keystrokes');
      },
    };
  },
};
