import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { apiAt, dial, ROOT, start } from '../command.ts';
import { framed, gather, VISA_TEXT } from '../support.ts';

const { devDependencies } = JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8'));
const folder = mkdtempSync(join(tmpdir(), 'securemag-package-'));
// Any attempt to compile fails.
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name)),
  ),
  CC: 'false',
  CXX: 'false',
  MAKE: 'false',
};
const sh = (command, cwd) => execFileSync('sh', ['-c', `exec 2>&1; ${command}`], { cwd, env, encoding: 'utf8' });

beforeAll(() => {
  // A repository of the files as they are now, so that what is tested need not be committed.
  mkdirSync(join(folder, 'source'));
  const files = sh('git ls-files --cached --others --exclude-standard', ROOT).trim().split('\n');
  for (const file of files.filter((each) => existsSync(ROOT + each))) cpSync(ROOT + file, join(folder, 'source', file));
  sh(
    'git init -q && git add -A && git -c user.name=test -c user.email=test@example.invalid commit -qm test',
    join(folder, 'source'),
  );
  sh(`npm pack --silent --pack-destination ${folder} && mv ${folder}/*.tgz ${folder}/package.tgz`, ROOT);
});
afterAll(() => rmSync(folder, { recursive: true, force: true }));

const TYPED_USE = `import { createReader, decode, mockSerialPort, type Reader } from 'securemag-emulator';
import { swipes } from 'securemag-emulator/fuzz';
import { test as inPlaywright } from 'securemag-emulator/playwright';
import { test as inVitest } from 'securemag-emulator/vitest';
import { SerialPortMock } from 'serialport';

const reader: Reader = createReader({ level: 3 });
export const ksns: (string | null)[] = decode(reader.swipe().bytes).map((item) => (item.kind === 'swipe' ? item.ksn : null));
export const port = new SerialPortMock({ path: mockSerialPort(reader).path, baudRate: 9600 });
swipes().map(({ truth }) => truth.track1?.length);
inVitest('a', ({ reader, tcp }) => void (reader.status().level + tcp.port));
inPlaywright('a', async ({ swipe }) => void (await swipe('visa')).sent);
// @ts-expect-error: the types are real.
createReader({ cipher: 'des' });
`;

describe.each([
  ['npm pack', '../package.tgz'],
  ['a git URL', `git+file://${folder}/source`],
])('installed in an empty folder from %s', (name, source) => {
  const cwd = join(folder, name.replaceAll(' ', '-'));
  beforeAll(() => {
    mkdirSync(cwd);
    writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
    sh(`npm install --no-audit --no-fund ${source}`, cwd);
  });

  async function serves() {
    const server = start('npx', ['securemag', 'serve', ...'--json --tcp 0 --http 0 --pty port'.split(' ')], {
      cwd,
      env,
      detached: true,
    });
    try {
      const ports = JSON.parse((await server.stdout.match(/.*\n/))[0]);
      const page = await (await fetch(`http://127.0.0.1:${ports.http}/`)).text();
      expect((await fetch(`http://127.0.0.1:${ports.http}/${/src="(.*?)"/.exec(page)[1]}`)).status).toBe(200);
      const socket = await dial(ports.tcp);
      const received = gather(socket);
      socket.write(framed('49'));
      await received.take(1);
      await apiAt(ports.http)('POST readers/default/swipe');
      expect((await received.take(VISA_TEXT.length)).toString()).toBe(VISA_TEXT);
      return { pty: ports.pty, said: server.stderr.held.toString() };
    } finally {
      process.kill(-server.child.pid);
      await server.ended;
    }
  }

  it('serves the panel, a pty and a swipe', async () => expect((await serves()).pty).toMatch(/port$/));

  it('runs the shipped scenarios', () => expect(sh('npx securemag run all', cwd)).toMatch(/\d\d passed, 0 failed/));

  it('runs the example CI job', () => {
    const job = `sh ${ROOT}docs/examples/ci-job.sh node_modules/securemag-emulator/scenarios 'node ${ROOT}test/fuzz/hosts/host.mjs'`;
    expect([sh(job, cwd), readFileSync(join(cwd, 'reports/securemag.xml'), 'utf8')]).toEqual([
      expect.stringContaining('Passed 200 runs'),
      expect.stringContaining('failures="0"'),
    ]);
  });

  it('works without koffi, vitest and Playwright', async () => {
    rmSync(join(cwd, 'node_modules/koffi'), { recursive: true });
    expect(['vitest', '@playwright'].filter((each) => existsSync(join(cwd, 'node_modules', each)))).toEqual([]);
    expect(await serves()).toEqual({
      pty: undefined,
      said: expect.stringContaining('koffi is not installed. TCP still works'),
    });
    const script =
      "import { createReader } from 'securemag-emulator'; import 'securemag-emulator/fuzz'; console.log(createReader().swipe().bytes.length)";
    expect(sh(`node --input-type=module -e "${script}"`, cwd)).toBe('81\n');
  });

  it('imports and type-checks every entry point in a strict project', () => {
    const wanted = ['typescript', 'vitest', '@playwright/test', '@types/node', 'serialport'].map(
      (each) => `'${each}@${devDependencies[each]}'`,
    );
    sh(`npm install --no-audit --no-fund ${wanted.join(' ')}`, cwd);
    writeFileSync(join(cwd, 'use.ts'), TYPED_USE);
    const errors = sh(
      'npx tsc --noEmit --strict --exactOptionalPropertyTypes --module nodenext --target es2023 --types node use.ts || true',
      cwd,
    );
    // Other packages' own declarations are not ours to mend.
    expect(errors.split('\n').filter((line) => /^(use\.ts|node_modules\/securemag-emulator|error)/.test(line))).toEqual(
      [],
    );
    writeFileSync(
      join(cwd, 'a.test.js'),
      "import { test } from 'securemag-emulator/vitest'; test('a', ({ reader }) => reader.swipe());",
    );
    expect(sh('npx vitest run a.test.js', cwd)).toContain('1 passed');
    expect(
      sh(
        `node --input-type=module -e "import { test } from 'securemag-emulator/playwright'; console.log(typeof test)"`,
        cwd,
      ),
    ).toBe('function\n');
  });
});

it('is clean for publint', () =>
  expect(sh(`npx publint run --strict ${folder}/package.tgz`, ROOT)).toContain('All good'));
