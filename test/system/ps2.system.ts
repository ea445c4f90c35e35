import { createInterface } from 'node:readline';
import { expect, it } from 'vitest';
import { KEYS } from '../../protocol/wire/keys.ts';
import { scanCodes } from '../../protocol/wire/scan-codes.ts';
import { start } from '../command.ts';
import { fileWith, hex } from '../support.ts';

// QEMU's names, where they are not the browser's in lower case.
const QEMU_NAMES = Object.fromEntries(
  `Enter ret, Escape esc, Space spc, BracketLeft bracket_left, BracketRight bracket_right, Quote apostrophe, Backquote grave_accent,
  Period dot, CapsLock caps_lock, PrintScreen print, ScrollLock scroll_lock, PageUp pgup, PageDown pgdn, NumLock num_lock,
  IntlBackslash less, IntlRo ro, IntlYen yen, ContextMenu compose, ControlLeft ctrl, ShiftLeft shift, AltLeft alt, MetaLeft meta_l,
  ControlRight ctrl_r, ShiftRight shift_r, AltRight alt_r, MetaRight meta_r`
    .split(',')
    .map((pair) => pair.trim().split(' ')),
);
const qemuName = (code) =>
  QEMU_NAMES[code] ??
  code
    .replace(/^(Key|Digit|Arrow)/, '')
    .replace('Numpad', 'kp_')
    .toLowerCase();

it.each([1, 2, 3])("sends the scan codes of QEMU's PS/2 keyboard in set %d", async (set) => {
  // A machine whose firmware only halts, so that nothing else reads the keyboard controller.
  const firmware = fileWith('halt.rom', Buffer.alloc(65_536, 0xf4));
  const { child } = start('qemu-system-x86_64', [
    '-nodefaults',
    '-display',
    'none',
    '-bios',
    firmware,
    '-qmp',
    'stdio',
  ]);
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const qmp = async (execute, values) => {
    child.stdin.write(`${JSON.stringify({ execute, arguments: values })}\n`);
    for (;;) {
      const message = JSON.parse((await lines.next()).value);
      if (message.error) throw new Error(message.error.desc);
      if ('return' in message) return message.return;
    }
  };
  const monitor = (line) => qmp('human-monitor-command', { 'command-line': line });
  const input = async (port) => Number((await monitor(`i/b ${port}`)).split('= ')[1]);
  const drain = async () => {
    const codes = [];
    while ((await input('0x64')) & 1) codes.push(await input('0x60'));
    return hex(codes);
  };
  await qmp('qmp_capabilities');
  for (const byte of [0xf0, set]) {
    await monitor(`o/b 0x60 ${byte}`);
    expect(await drain()).toBe('FA');
  }
  const differences = [];
  // In set 3, QEMU gives two keypad keys the codes of / and -, where we follow Linux's atkbd. It has no Ro key.
  const unlike = ['SysRq', ...(set === 3 ? ['NumpadDivide', 'NumpadSubtract', 'IntlRo'] : [])];
  for (const key of KEYS.filter(({ code }) => !unlike.includes(code))) {
    for (const down of [true, false]) {
      await qmp('input-send-event', {
        events: [{ type: 'key', data: { down, key: { type: 'qcode', data: qemuName(key.code) } } }],
      });
      const [theirs, ours] = [await drain(), hex(scanCodes({ key, down }, 0, set))];
      if (theirs !== ours) differences.push(`${key.code} ${theirs} ${ours}`);
    }
  }
  expect(differences).toEqual([]);
});
