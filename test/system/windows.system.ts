import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { SerialPort } from 'serialport';
import { describe, expect, it, onTestFinished } from 'vitest';
import { apiAt, closed, dial, ROOT } from '../command.ts';
import { framed, gather, hex, MANUAL, MANUAL_CARD, scratch, VISA } from '../support.ts';
import { serialportHost } from '../transports/hosts.ts';
import { nullModem } from './null-modem.ts';
import { eventually, NODE, SECUREMAG, windowsProject } from './wine.ts';

it('checks out the same bytes with the line endings of Git for Windows', () => {
  const checkOut = (autocrlf) => {
    const folder = scratch();
    execFileSync('git', ['-c', `core.autocrlf=${autocrlf}`, 'checkout-index', '--all', `--prefix=${folder}/`], {
      cwd: ROOT,
    });
    return folder;
  };
  expect(spawnSync('diff', ['-rq', checkOut(true), checkOut(false)], { encoding: 'utf8' })).toMatchObject({
    status: 0,
    stdout: '',
  });
});

describe('the packed package on Windows Node, under Wine', () => {
  const { project, start, securemag } = windowsProject();
  const FRAME = MANUAL.swipes[0].frame;

  async function ready(server) {
    onTestFinished(() => Promise.all([server.ended, server.child.kill('SIGKILL')]));
    await eventually(() => server.stdout() + server.stderr()).toContain('\n');
    expect(server.stdout(), server.stderr()).toContain('"http"');
    const ports = JSON.parse(server.stdout());
    return { ...server, ...ports, api: apiAt(ports.http) };
  }
  const serve = (flags) => ready(securemag(`serve --json --tcp 0 --http 0 ${flags}`));

  it('passes the shipped scenarios', async () => {
    const { status, stdout } = await securemag('run all').ended;
    expect([status, stdout]).toEqual([0, expect.stringMatching(/\d\d passed/)]);
  });

  it('serves TCP and HTTP, and keeps its counter in a state file through a kill', async () => {
    const { tcp, api, child, ended } = await serve('--level 3 --state state.json');
    const received = gather(await dial(tcp));
    await api('POST readers/default/swipe', { ...MANUAL_CARD, waitForHostMs: 60_000 });
    expect(hex(await received.take(387))).toBe(FRAME);
    expect(await securemag('emit --state state.json').ended).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('in use'),
    });
    await Promise.all([ended, child.kill('SIGKILL')]);
    const again = await serve('--state state.json');
    expect((await again.api('POST readers/default/swipe')).ksn).toBe('62994901190000000002');
  });

  it('runs a batch file under exec, with its arguments and status, and ends what it leaves behind', async () => {
    project.write({
      'till tests.cmd': `@${NODE} till.cjs %*\r\n@exit /b %errorlevel%\r\n`,
      'till tests.js': '',
      'leftover.cjs': `require('net').createServer().listen(0, '127.0.0.1', function () { console.log(this.address().port) })`,
      'till.cjs': `
        const leftover = require('child_process').spawn(process.execPath, ['leftover.cjs'], { detached: true });
        // Wine lacks a socket option that fetch sets.
        const swipe = (then) => require('http').request(process.env.SECUREMAG_URL + '/api/readers/default/swipe', { method: 'POST', agent: false }, then).end();
        leftover.stdout.once('data', (port) => swipe(async (answer) => {
          const { ksn } = await require('stream/consumers').json(answer);
          console.log(JSON.stringify({ port: Number(port), ksn, words: process.argv.slice(2) }));
          process.exit(7);
        }));`,
    });
    const words = ['plain', 'a b', 'x&y', '50%', '%OS%', 'a%20b%20c'];
    const { status, stdout, stderr } = await securemag(['exec', '--level', '3', '--', 'till tests', ...words], {
      PATHEXT: '.JS;.EXE;.CMD',
    }).ended;
    expect([status, stderr]).toEqual([7, expect.stringContaining('reader → 02')]);
    const { port, ...report } = JSON.parse(stdout);
    expect(report).toEqual({ ksn: '62994901190000000001', words });
    await eventually(() => dial(port).catch(({ code }) => code)).toBe('ECONNREFUSED');
  });

  it('refuses to run a script that needs another program, and says which way to write it', async () => {
    project.write({ 'tool.js': '' });
    const exec = (name) => securemag(['exec', '--', name], { PATHEXT: '.EXE;.JS' }).ended;
    expect(await exec('tool')).toMatchObject({ status: 127, stderr: expect.stringContaining('no such program') });
    expect(await exec('tool.js')).toMatchObject({ status: 2, stderr: expect.stringContaining('node tool.js') });
  });

  it('stops serving when the npm that started it is terminated', async () => {
    // What npm does on Windows: it names the script in the environment, and runs it in cmd.exe.
    const command = `${NODE} ${SECUREMAG} serve --json --tcp 0 --http 0`;
    const npm = `require('child_process').spawn(process.env.SCRIPT, { shell: true, stdio: 'inherit' })`;
    const { tcp, child } = await ready(
      start([NODE, '-e', npm], { SCRIPT: command, npm_lifecycle_script: 'securemag' }),
    );
    await Promise.all([closed(await dial(tcp)), child.kill('SIGKILL')]);
    await eventually(() => dial(tcp).catch(({ code }) => code)).toBe('ECONNREFUSED');
  });

  it('fuzzes a program, and tells a correct one from a faulty one', async () => {
    project.copy('test/fuzz/hosts', 'hosts');
    for (const name of ['dukpt', 'aes-js']) project.copy(`node_modules/${name}`, `node_modules/${name}`);
    const fuzz = (bug) =>
      securemag([
        'fuzz',
        '--exec',
        `${NODE} hosts\\host.mjs ${bug}`,
        '--seed',
        '1',
        '--runs',
        '20',
        '--timeout',
        '20000',
      ]).ended;
    expect(await fuzz('')).toMatchObject({ status: 0, stderr: expect.not.stringContaining('Error') });
    expect(await fuzz('pin-variant')).toMatchObject({ status: 1, stdout: expect.stringContaining('1 swipe') });
  });

  it('speaks on a COM port, follows the baud rate, and opens the port again when it is back', async () => {
    const [ours, theirs] = ['com5', 'till'].map((name) => join(project.folder, name));
    const cable = await nullModem(ours, theirs);
    const { api, stderr } = await serve('--level 3 --device COM5');
    const till = await serialportHost(SerialPort, theirs);
    await till.write(framed('53 41 01 37 45 01 31'));
    expect(hex(await till.take(1))).toBe('06');
    await eventually(stderr).toContain('COM5 is now at 38400 8N2');
    expect(execFileSync('stty', ['-F', ours, '-a'], { encoding: 'utf8' })).toMatch(/speed 38400.* cstopb/s);
    await cable.pull();
    await eventually(stderr).toContain('COM5 has gone');
    await nullModem(ours, theirs);
    const again = await serialportHost(SerialPort, theirs);
    onTestFinished(again.close);
    const swipe = await api('POST readers/default/swipe', { ...MANUAL_CARD, waitForHostMs: 60_000 });
    expect([swipe.written, hex(await again.take(387))]).toEqual([true, FRAME]);
    expect((await securemag('serve --tcp 0 --http 0 --device COM77').ended).stderr).toContain('no such port');
  });

  it('types a swipe into a window by scan code', async () => {
    project.copy('test/system/text-window.cjs');
    const window = start([NODE, 'text-window.cjs']);
    onTestFinished(() => window.child.kill('SIGKILL'));
    const text = () => JSON.parse(window.stdout().trim().split('\n').at(-1) || 'null');
    await eventually(text).toBe('');
    expect(await securemag('type visa --countdown 0').ended).toMatchObject({ status: 0 });
    await eventually(text).toBe(`${VISA[0]}\r\n${VISA[1]}\r\n`);
    // A German reader's keys for Z and ? are Y and _ on this American desktop.
    await securemag('type --countdown 0 --track1 BZ --set layout=de --interface ps2').ended;
    await eventually(text).toBe(`${VISA[0]}\r\n${VISA[1]}\r\n%BY_\r\n`);

    const test = `const { createReader, serveDesktop } = require('securemag-emulator');
      const reader = createReader({ interface: 'usb-keyboard', set: { preamble: '#' } });
      serveDesktop(reader).then(async () => console.log(reader.swipe({ track2: '12' }).hosts, await reader.written()));`;
    expect(await start([NODE, '-e', test]).ended).toMatchObject({ status: 0, stdout: '1 true\n' });
    await eventually(text).toBe(`${VISA[0]}\r\n${VISA[1]}\r\n%BY_\r\n#;12?\r\n`);
  });

  it('gives advice for Windows', async () => {
    const { stdout } = await securemag('doctor').ended;
    expect(stdout).toMatch(/on win32\nyes +TCP\nno +Virtual serial port.*com0com/);
    expect(stdout).toMatch(/no +USB\/IP attach .*usbip-win2.*SendInput/s);
    expect(stdout).toMatch(/yes +RFC 2217\nyes +USB\/IP server\n.*yes +Control API/s);
    expect(stdout).not.toMatch(/X11|apt-get|sudo/);
  });
});
