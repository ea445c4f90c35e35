// A desktop POS for Windows: one text box with the focus. It prints the text as JSON whenever that changes.
const user32 = require('@koromix/koffi-win32-x64').load('user32.dll');

const call = (signature, ...values) => user32.func(signature)(...values);
const [peek, translate, dispatch, textOf] = [
  'int PeekMessageW(void *, void *, int, int, int)',
  'int TranslateMessage(void *)',
  'intptr_t DispatchMessageW(void *)',
  'int GetWindowTextW(intptr_t, void *, int)',
].map((signature) => user32.func(signature));

const VISIBLE_MULTILINE_POPUP = 0x900010c4;
const window = call(
  'intptr_t CreateWindowExW(int, str16, str16, uint32_t, int, int, int, int, void *, void *, void *, void *)',
  ...[0, 'EDIT', '', VISIBLE_MULTILINE_POPUP, 0, 0, 1200, 900, null, null, null, null],
);
call('int SetForegroundWindow(intptr_t)', window);
call('intptr_t SetFocus(intptr_t)', window);

const [message, letters] = [Buffer.alloc(64), Buffer.alloc(8192)];
let shown;
setInterval(() => {
  while (peek(message, null, 0, 0, 1)) {
    translate(message);
    dispatch(message);
  }
  const text = letters.toString('utf16le', 0, 2 * textOf(window, letters, letters.length / 2));
  if (text !== shown) console.log(JSON.stringify(text));
  shown = text;
}, 10);
