// A POS that is typed at on an X display, and posts track 2 to its gateway. Its argument names one bug.
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';

const bug = process.argv[2];
// With no window manager, the root window has the focus.
const { stdout } = spawn('xev', ['-root', '-event', 'keyboard']);
let typed = '';
for await (const line of createInterface({ input: stdout })) {
  // Only a press is looked up by the input method.
  const [, code] = /XmbLookupString gives 1 bytes: \((\w\w)\)/.exec(line) ?? [];
  if (code !== '0d') typed += Buffer.from(code ?? '', 'hex').toString('latin1');
  if (code !== '0d') continue;
  const [track] = (bug === 'pan-16' ? /;\d{16}=\d*\?/ : /;\d{12,19}=\d*\?/).exec(typed) ?? [];
  typed = '';
  if (track)
    await fetch(process.env.SECUREMAG_GATEWAY, { method: 'POST', body: JSON.stringify({ amount: '1', track }) });
}
