import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { MANUAL, MANUAL_CARD } from '../support.ts';
import { emptyProject } from './project.ts';

const SECUREMAG = 'node_modules/securemag-emulator/dist/bin/securemag.cjs';
const project = emptyProject(['@oven/bun-linux-x64@1.5.0', '@deno/linux-x64-glibc@2.9.6']);
const OFFLINE = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1', DENO_DIR: 'deno-cache' };

const POS = `
  import { once } from 'node:events';
  import { connect } from 'node:net';
  import { createReader, decode, serveTcp } from 'securemag-emulator';

  const reader = createReader({ level: 3 });
  const server = await serveTcp(reader);
  const chunks = [];
  const socket = connect(server.port, '127.0.0.1').on('data', (chunk) => chunks.push(chunk));
  await reader.hostConnected();
  const { hosts } = reader.swipe(${JSON.stringify(MANUAL_CARD)});
  await Promise.all([once(socket, 'close'), server.close()]);
  const bytes = (await import('node:buffer')).Buffer.concat(chunks);
  console.log(JSON.stringify({ hosts, frame: bytes.toString('hex').toUpperCase(), problem: decode(bytes)[0].problem }));`;

async function findings(runtime, env) {
  const found = JSON.parse(await project.sh(`${runtime} ${SECUREMAG} doctor --json`, env));
  return Object.fromEntries(found.map((finding) => [finding.name, finding]));
}

describe.each([
  ['Bun', 'node_modules/@oven/bun-linux-x64/bin/bun', /not supported on Bun/],
  ['Deno', 'node_modules/@deno/linux-x64-glibc/deno run -A', /not supported on Deno/],
  ['gVisor', `runsc --network=none do ${process.execPath}`, /TIOCPKT failed with ENOTTY/],
])('%s', (_, runtime, cause) => {
  it("sends the manual's swipe over TCP from the library", async () => {
    project.write({ 'pos.mjs': POS });
    const { hosts, frame, problem } = JSON.parse(await project.sh(`${runtime} pos.mjs`, OFFLINE));
    expect([hosts, frame, problem ?? null]).toEqual([1, MANUAL.swipes[0].frame, null]);
  });

  it('passes the shipped scenarios', async () => {
    expect(await project.sh(`${runtime} ${SECUREMAG} run all`, OFFLINE)).toMatch(/\d\d passed, 0 failed/);
  });

  it('serves every socket, and refuses a pty with the cause and a way round', async () => {
    const works = { works: true, tried: true };
    expect(await findings(runtime, OFFLINE)).toMatchObject({
      TCP: works,
      'RFC 2217': works,
      'USB/IP server': works,
      'Control API': works,
      'Virtual serial port (pty)': {
        works: false,
        cause: expect.stringMatching(cause),
        fix: expect.stringContaining('TCP'),
      },
    });
  });

  it('fails where a pty was asked for, or the output cannot be written', async () => {
    const securemag = (words) => project.run(`${runtime} ${SECUREMAG} ${words}`, OFFLINE);
    expect(await securemag('exec --pty port -- true')).toEqual({ status: 1, output: expect.stringMatching(cause) });
    expect(await securemag('emit >/dev/full')).toEqual({
      status: 1,
      output: expect.stringMatching(/^securemag: Cannot write the output/),
    });
    expect((await securemag("exec -- sh -c 'exit 3' 2>/dev/full")).status).toBe(3);
  });

  it('runs a command under exec, with a state file and no pty', async () => {
    const pos = `sh -c 'test -z "$SECUREMAG_PTY" && node ${SECUREMAG} swipe && exit 7'`;
    const exec = `${runtime} ${SECUREMAG} exec --level 3 --state state.json --quiet -- ${pos}`;
    const { status, output } = await project.run(`rm -f state.json; ${exec}`, OFFLINE);
    expect([status, output]).toEqual([7, expect.stringContaining('KSN 62994901190000000001')]);
  });
});

// npm has no Node for musl, so musl's own terminal functions are put in front of glibc's.
it("serves a POS that sets no baud rate through musl's terminal functions", async () => {
  const objects = 'cfsetospeed cfgetospeed cfmakeraw tcgetattr tcsetattr tcflush ioctl syscall_ret'.split(' ');
  const library = `/usr/lib/${readdirSync('/usr/lib').find((name) => name.endsWith('-linux-musl'))}/libc.a`;
  project.write({
    'errno.c': 'int *__errno_location(void);\nint *___errno_location(void) { return __errno_location(); }\n',
    'speed.cjs': `const libc = require('@koromix/koffi-linux-x64').load(null);
      console.log(libc.func('int cfsetspeed(void *, unsigned int)')(Buffer.alloc(256), 50));`,
  });
  const files = objects.map((name) => `${name}.lo`).join(' ');
  await project.sh(`ar x ${library} ${files} && gcc -shared -fPIC -o musl.so errno.c ${files}`);
  const musl = { LD_PRELOAD: `${project.folder}/musl.so` };
  expect(await project.sh('node speed.cjs', musl)).toBe('-1\n');
  expect((await findings('node', musl))['Virtual serial port (pty)']).toMatchObject({ works: true, tried: true });
});
