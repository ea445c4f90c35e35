import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { apiAt, BIN, closed, dial, securemag, start } from '../command.ts';
import { fileWith, MANUAL, MANUAL_CARD } from '../support.ts';

const posix = process.platform !== 'win32';
const linux = process.platform === 'linux';
const script = (code) => [process.execPath, '--input-type=module', '-e', code];
const exec = (flags, command, options) => securemag(['exec', ...flags, '--', ...command], options);

const SWIPE = `
  import { connect } from 'node:net';
  const [host, port] = process.env.SECUREMAG_TCP.split(':');
  const socket = connect(Number(port), host, async () => {
    const headers = { authorization: 'Bearer ' + process.env.SECUREMAG_TOKEN };
    const body = ${JSON.stringify(JSON.stringify(MANUAL_CARD))};
    await fetch(process.env.SECUREMAG_URL + '/api/readers/default/swipe', { method: 'POST', headers, body });
    socket.end();
  });
  socket.on('data', (bytes) => process.stdout.write(bytes.toString('hex').toUpperCase()));`;

describe('exec', () => {
  it('gives the command an emulator, and keeps out of its output', async () => {
    expect(await exec(['--level', '3', '--token', 'secret'], script(SWIPE))).toMatchObject({
      status: 0,
      stdout: MANUAL.swipes[0].frame,
      stderr: '',
    });
  });

  it('ends with the status of a command that fails, and shows the traffic unless it is quiet', async () => {
    const failing = script(`${SWIPE} process.exitCode = 7;`);
    expect(await exec(['--level', '3'], failing)).toMatchObject({
      status: 7,
      stderr: expect.stringMatching(
        /A host connected.*under KSN 62994901190000000001\. Swipe 1 was delivered\.\n +reader → 02 7D 01/s,
      ),
    });
    expect(await exec(['--quiet'], failing)).toMatchObject({ status: 7, stderr: '' });
  });

  it.each([
    [['--level', '3'], 0, true],
    [['--fault', 'flip'], 0, true],
    [['--set', 'prePan=6'], 1, true],
    [[], 1, false],
  ])('says what is true when, under %j, the command uses only a reader of its own', async (flags, status, warns) => {
    const ownReader = `const readers = process.env.SECUREMAG_URL + '/api/readers';
      const { id } = await (await fetch(readers, { method: 'POST', body: '{}' })).json();
      await fetch(readers + '/' + id + '/swipe', { method: 'POST', body: '{}' });
      await fetch(readers + '/' + id, { method: 'DELETE' });
      process.exitCode = ${status};`;
    const { stderr } = await exec(flags, script(ownReader));
    expect(stderr.includes('apply only to the reader "default"')).toBe(warns);
    expect(/"default" had no traffic.*removed are not shown/.test(stderr)).toBe(status !== 0);
  });

  it('tells a command that sends no token which variable holds it', async () => {
    const ask = 'console.log((await (await fetch(process.env.SECUREMAG_URL + "/api/readers")).json()).fix)';
    expect((await exec(['--token', 'secret'], script(ask))).stdout).toContain('Set SECUREMAG_TOKEN');
  });

  it('hands over standard input and every argument as it is', async () => {
    const words = ['--level', '', 'a b', '$HOME', '"; echo x', '--', '--help'];
    const echo = 'console.log(JSON.stringify([fs.readFileSync(0, "utf8"), ...process.argv.slice(1)]))';
    const { stdout } = await exec([], [process.execPath, '-e', echo, '--', ...words], { input: 'typed' });
    expect(JSON.parse(stdout)).toEqual(['typed', ...words]);
  });

  it('leaves the options after the command to it, even with no --', async () => {
    const file = fileWith('echo.cjs', 'console.log(process.argv.slice(2).join())');
    expect((await securemag(['exec', '--level', '3', process.execPath, file, '--quiet', '-x'])).stdout).toBe(
      '--quiet,-x\n',
    );
  });

  it('names a program that is missing', async () => {
    expect(await exec([], ['no-such-program'])).toMatchObject({
      status: 127,
      stderr:
        'securemag: Cannot run no-such-program: there is no such program.\nCheck its name, and that it is on the PATH.\n',
    });
  });

  it.runIf(linux)('makes a pty of its own for each run, and takes it away', async () => {
    const command = ['sh', '-c', 'test -c "$SECUREMAG_PTY" && printf %s "$SECUREMAG_PTY"'];
    const paths = (await Promise.all([exec([], command), exec([], command)])).map(({ stdout }) => stdout);
    expect(new Set(paths.filter(Boolean)).size).toBe(2);
    expect(paths.filter((path) => existsSync(`${path}.lock`))).toEqual([]);
  });
});

// Every process below holds the test's pipe open, so `ended` comes only once all of them are gone.
describe.skipIf(!posix)('the processes under exec', () => {
  const begin = async (shell) => {
    const running = start(process.execPath, [BIN, 'exec', '--quiet', '--', 'sh', '-c', shell]);
    await running.stdout.match(/ready/);
    return running;
  };

  it.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
    ['SIGHUP', 129],
  ])('get %s, which gives status %i', async (signal, status) => {
    const { child, ended } = await begin(
      `exec "${process.execPath}" -e "console.log('ready'); setInterval(() => {}, 1e6)"`,
    );
    child.kill(signal);
    expect(await ended).toBe(status);
  });

  it.runIf(linux)('give a status when a real-time signal kills the command', async () => {
    expect(await (await begin('echo ready; kill -34 $$')).ended).toBe(162);
  });

  it.runIf(linux)('finish a slow log, also where a server that was left behind holds its pipe', async () => {
    const log = fileWith('log', '');
    const shell = `exec > >({ sleep 3; cat; } | tee '${log}'); sleep 1000 & seq 2000`;
    const { status, stdout, stderr } = await exec([], ['bash', '-c', shell]);
    expect([status, stdout.split('\n').length, readFileSync(log, 'utf8')]).toEqual([0, 2001, stdout]);
    expect(stderr).toBe('securemag: Ended what the command left running.\n');
  });

  it.runIf(linux)('keep their logger while they clean up after a signal', async () => {
    const shell = `exec > >(cat); trap "echo cleaned; exit 9" TERM; sleep 1000 & echo ready; wait`;
    const { child, ended, stdout } = await begin(`exec bash -c '${shell}'`);
    child.kill('SIGTERM');
    expect([await ended, stdout.held.toString()]).toEqual([9, expect.stringContaining('cleaned')]);
  });

  it('still have the emulator while they handle a signal', async () => {
    const cleanUp = `"${process.execPath}" "${BIN}" status >/dev/null && exit 9`;
    const { child, ended } = await begin(`trap '${cleanUp}' TERM; echo ready; while :; do sleep 1; done`);
    child.kill('SIGTERM');
    expect(await ended).toBe(9);
  });

  it('end with the command, even those that ignore SIGTERM', async () => {
    expect(await (await begin("trap '' TERM; sleep 1000 & echo ready")).ended).toBe(0);
  });

  it('end when exec itself is killed', async () => {
    const { child, ended } = await begin(`sleep 1000 & "${process.execPath}" "${BIN}" status && echo ready; wait`);
    child.kill('SIGKILL');
    expect(await ended).toBe(null);
  });
});

describe.skipIf(!posix)('started through a package manager', () => {
  const SERVE = 'securemag serve --json --tcp 0 --http 0';

  async function launch(command, scripts = {}) {
    const cwd = dirname(fileWith('package.json', JSON.stringify({ scripts })));
    mkdirSync(join(cwd, 'node_modules/.bin'), { recursive: true });
    const shim = `#!/bin/sh\necho $$ >pid; exec "${process.execPath}" "${BIN}" "$@"\n`;
    writeFileSync(join(cwd, 'node_modules/.bin/securemag'), shim, { mode: 0o755 });
    const [program, ...args] = command.split(' ');
    const running = start(program, args, { cwd, env: { npm_config_offline: 'true' } });
    const [line] = await running.stdout.match(/.*\n/);
    const pid = Number(readFileSync(join(cwd, 'pid'), 'utf8'));
    let over = false;
    void running.ended.then(() => (over = true));
    onTestFinished(() => over || process.kill(pid));
    return { ...running, line, pid };
  }

  it.each([
    [`npx ${SERVE}`, 'SIGTERM'],
    [`npx ${SERVE}`, 'SIGKILL'],
    ['npm run --silent reader', 'SIGTERM'],
  ])('stops when "%s" gets %s', async (command, signal) => {
    const { child, line, ended } = await launch(command, { reader: SERVE });
    const { tcp } = JSON.parse(line);
    await Promise.all([closed(await dial(tcp)), child.kill(signal), ended]);
    await expect(dial(tcp)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  });

  it('ends the command under exec too', async () => {
    const waits = fileWith('waits.sh', 'trap "echo terminated; exit" TERM; echo ready; while :; do sleep 1; done');
    const { child, ended, stdout } = await launch(`npx securemag exec -- sh ${waits}`);
    child.kill();
    await ended;
    expect(stdout.held.toString()).toBe('ready\nterminated\n');
  });

  it('lets the command clean up after Ctrl+C, which ends npx too', async () => {
    const slow = fileWith('slow.sh', 'trap "sleep 1; echo clean; exit" INT; echo ready; while :; do sleep 1; done');
    const { child, ended, stdout, pid } = await launch(`npx securemag exec -- sh ${slow}`);
    process.kill(pid, 'SIGINT');
    child.kill('SIGKILL');
    await ended;
    expect(stdout.held.toString()).toBe('ready\nclean\n');
  });

  it('stays up where a script put it in the background on purpose', async () => {
    const { child, line } = await launch('npm run --silent reader', { reader: `${SERVE} &` });
    if (child.exitCode === null) await once(child, 'exit');
    // The wait outlasts several checks for the launcher.
    const answer = await apiAt(JSON.parse(line).http)('GET readers/default/events?type=swipe&waitMs=1000');
    expect(answer.events).toEqual([]);
  });
});
