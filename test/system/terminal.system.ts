import { existsSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { fromPs, processInfo } from '../../emulator/system/process/info.ts';
import { BIN, start } from '../command.ts';
import { fileWith } from '../support.ts';

/** Runs lines in a shell with job control, on a terminal of its own. */
const onTerminal = (lines) => start('script', ['-qefc', `bash ${fileWith('a.sh', `set -m\n${lines}`)}`, '/dev/null']);

it('tells a background job from the foreground with ps, as on macOS', async () => {
  const { stdout, child, ended } = onTerminal('sleep 600 & echo "pids $$ $!."; read; kill $!');
  const [, ...pids] = await stdout.match(/pids (\d+) (\d+)\./);
  const isInForeground = (pid) => fromPs(pid).group === fromPs(pid).foregroundGroup;
  // The job takes its own group just after it starts.
  await expect.poll(() => pids.map((pid) => isInForeground(Number(pid))), { timeout: 60_000 }).toEqual([true, false]);
  child.stdin.write('\n');
  await ended;
});

it('gives the command under exec the keyboard, Ctrl+Z and Ctrl+C', async () => {
  const till = fileWith('till.sh', 'echo "ready $$."; read -r word; echo "got $word"; read -r word');
  const { stdout, child, ended } = onTerminal(
    `"${process.execPath}" "${BIN}" exec --quiet -- sh ${till}; echo suspended; read; fg`,
  );
  const press = (keys, answer) => Promise.all([stdout.match(answer), child.stdin.write(keys)]);
  const [, pid] = await stdout.match(/ready (\d+)\./);
  const isStopped = () =>
    expect.poll(() => /\) T /.test(readFileSync(`/proc/${pid}/stat`, 'utf8')), { timeout: 60_000 });
  await press('\x1a', /suspended/);
  await isStopped().toBe(true);
  child.stdin.write('\n');
  await isStopped().toBe(false);
  await press('hello\n', /got hello/);
  child.stdin.write('\x03');
  expect(await ended).toBe(130);
});

const EXEC = `"${process.execPath}" "${BIN}" exec --quiet --`;
const isGone = (pid) => expect.poll(() => processInfo(Number(pid)), { timeout: 60_000 }).toBeUndefined();

it('gives the command under exec /dev/tty and job control, even with its streams redirected', async () => {
  const pos = fileWith('pos.sh', 'echo asking >/dev/tty; read -r pin </dev/tty; set -m; echo "got $pin" & fg');
  const { stdout, child, ended } = onTerminal(`${EXEC} bash ${pos} </dev/null | cat; echo "status \${PIPESTATUS[0]}"`);
  await stdout.match(/asking/);
  child.stdin.write('1234\n');
  await ended;
  expect(stdout.held.toString()).toMatch(/got 1234.*status 0/s);
});

it('hands the command each signal once, whether the keyboard sent it or kill did', async () => {
  const pos = fileWith(
    'pos.cjs',
    `let count = 0;
     process.on('SIGINT', () => console.log('interrupt ' + ++count + '.'));
     process.on('SIGTERM', () => process.exit(count));
     setInterval(() => {}, 1e6);
     console.log('under ' + process.ppid + '.');`,
  );
  const { stdout, child, ended } = onTerminal(`${EXEC} "${process.execPath}" ${pos}; echo "status $?"`);
  const exec = Number((await stdout.match(/under (\d+)\./))[1]);
  child.stdin.write('\x03');
  await stdout.match(/interrupt 1\./);
  process.kill(exec, 'SIGTERM');
  await ended;
  expect(stdout.held.toString()).toContain('status 1');
});

it('lets Ctrl+C stop the script that calls exec, and still takes its pty away', async () => {
  const script = fileWith('ci.sh', `${EXEC} sh -c 'echo "port $SECUREMAG_PTY."; exec sleep 600'; echo went on`);
  const { stdout, child, ended } = onTerminal(`bash ${script}`);
  const [, port] = await stdout.match(/port (\S+)\./);
  child.stdin.write('\x03');
  await ended;
  expect([stdout.held.includes('went on'), existsSync(`${port}.lock`)]).toEqual([false, false]);
});

it('ends what the command leaves on the terminal, and spares the rest of the pipeline', async () => {
  const { stdout, ended } = onTerminal(
    `${EXEC} sh -c 'trap "" TERM HUP; sleep 600 & echo "left $!."' | { cat; echo spared; }`,
  );
  await ended;
  expect(stdout.held.toString()).toMatch(/left \d+\.\s+spared/);
});

it('ends the command on a terminal when exec itself is killed', async () => {
  const { stdout, child, ended } = onTerminal(`${EXEC} sh -c 'sleep 600 & echo "pids $PPID $$ $!."; wait'; read`);
  const [, exec, ...pids] = await stdout.match(/pids (\d+) (\d+) (\d+)\./);
  process.kill(Number(exec), 'SIGKILL');
  await Promise.all(pids.map(isGone));
  child.stdin.write('\n');
  await ended;
});
