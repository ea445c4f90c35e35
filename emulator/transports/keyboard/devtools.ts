import type { Keyboard, PageKey } from './page-keys.ts';

export type Send = (method: 'Input.dispatchKeyEvent', values: object) => Promise<unknown>;

function messagesOf({ down, code, key, keyCode, location, text, on }: PageKey): object[] {
  const modifiers = Number(on.Alt) + 2 * Number(on.Control) + 4 * Number(on.Meta) + 8 * Number(on.Shift);
  const event = { code, key, modifiers, windowsVirtualKeyCode: keyCode, location, isKeypad: location === 3 };
  const characters = [...text];
  const own = down && characters.length === 1 ? characters.shift() : undefined;
  const press = own ? { type: 'keyDown', text: own, unmodifiedText: own } : { type: down ? 'rawKeyDown' : 'keyUp' };
  const typed = characters.map((character) => {
    const name = character === '\r' ? 'Enter' : character;
    return { type: 'char', code, location, key: name, modifiers, text: character, unmodifiedText: character };
  });
  return [{ ...event, ...press }, ...typed];
}

/**
 * Chromium's own protocol, which can press any key of any layout. On an `ordered` channel, keys go out without waiting
 * for the page, as a keyboard's do. Its `afterTab` waits for the focus to arrive.
 */
export function devToolsPresser(send: Send, ordered?: { afterTab(): Promise<void> }): Keyboard['press'] {
  return async (keys) => {
    const sent: Promise<unknown>[] = [];
    for (const key of keys) {
      for (const message of messagesOf(key)) {
        sent.push(send('Input.dispatchKeyEvent', message));
        // Tab and Enter may move the focus to a frame in another process, which takes a moment.
        if (!ordered || key.key === 'Tab' || key.key === 'Enter') await Promise.all(sent.splice(0));
      }
      if (key.key === 'Tab' && key.down) await ordered?.afterTab();
    }
    await Promise.all(sent);
  };
}
