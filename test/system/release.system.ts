import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { writeZip } from '../../emulator/build/release/archives.mjs';
import { wheel } from '../../emulator/build/release/wheel.mjs';
import { dial, ROOT, run } from '../command.ts';
import { scratch } from '../support.ts';
import { JUNIT, LINUX, machineWithoutNode, snippet, VERSION } from './release.ts';
import { eventually, windowsProject } from './wine.ts';

const WINDOWS = `securemag-${VERSION}-win-x64`;
const WHEELS = ['manylinux_2_28_x86_64', 'win_amd64'].map((tag) => `securemag_emulator-${VERSION}-py3-none-${tag}.whl`);
const PYTEST = 'venv/bin/python -m pytest';
const NUNIT_PASSED = (count) => `Tests run: ${count}, Errors: 0, Failures: 0`;

const machine = machineWithoutNode();
const textOf = (path) => readFileSync(join(machine.archive, path), 'utf8');
const copyingRecipe = (compiler) => new RegExp(`^${compiler} [^\`]*`, 'm').exec(textOf('docs/reference/clients.md'))[0];
/** Several tests need these, so the first that asks does the work. */
function shared(make) {
  let made = null;
  return () => (made ??= make());
}
/** The last line of `run all`, as the source gives it. */
const allScenarios = shared(
  async () =>
    /[1-9]\d* passed, 0 failed/.exec((await run('node', [`${ROOT}dist/bin/securemag.cjs`, 'run', 'all'])).stdout)[0],
);
const buildCSharpRecipe = shared(() => machine.sh(/mcs .*/.exec(textOf('docs/examples/SerialPosTest.cs'))[0]));

beforeAll(() => machine.sh(`cp '${machine.archive}'/docs/examples/* .`));

describe('the release files', () => {
  it('are all there, each with its checksum', async () => {
    const names = [`securemag-emulator-${VERSION}.tgz`, 'trainer.html', `${LINUX}.tar.gz`, `${WINDOWS}.zip`, ...WHEELS];
    const folders = ['maven', 'nuget'];
    expect(readdirSync(join(machine.folder, 'release')).sort()).toEqual([...names, ...folders, 'SHA256SUMS'].sort());
    const maven = (artifact, ...endings) =>
      endings.map((ending) => `maven/securemag/${artifact}/${VERSION}/${artifact}-${VERSION}${ending}`);
    const packages = [
      ...maven('securemag-junit', '.pom', '.jar', '-sources.jar'),
      ...maven('securemag-engine', '.pom', '-linux-x64.jar', '-win-x64.jar'),
      ...['', '.Engine.linux-x64', '.Engine.win-x64'].map((id) => `nuget/SecureMag.Emulator${id}.${VERSION}.nupkg`),
    ];
    const checked = await machine.sh('cd release; sha256sum --check --strict SHA256SUMS');
    expect(checked.trim().split('\n').sort()).toEqual([...names, ...packages].map((name) => `${name}: OK`).sort());
    expect(await machine.sh('cat release/trainer.html')).toContain(`id="course">{"version":"${VERSION}","lessons":[[`);
  });

  it('carry the Java and C# files, and the licences of Node and koffi', async () => {
    const clients = /(?=.*java\/SecureMagExtension\.java)(?=.*dotnet\/SecureMagReader\.cs)/s;
    for (const listing of ['tar -tf release/*.tgz', 'tar -tf release/*.tar.gz', 'unzip -l release/*.zip'])
      expect(await machine.sh(listing)).toMatch(clients);
    const patterns = `'*/runtime/LICENSE' '*/koffi-*/LICENSE.txt'`;
    for (const reading of [
      `tar -xOf release/${LINUX}.tar.gz --wildcards`,
      ...[`${WINDOWS}.zip`, ...WHEELS, 'maven/*/*/*/*-win-x64.jar', 'nuget/*.win-x64.*'].map(
        (name) => `unzip -p release/${name}`,
      ),
    ])
      expect(await machine.sh(`${reading} ${patterns}`)).toMatch(/^Node\.js is licensed.*Niels Martign/s);
  });

  it.each(WHEELS)("include %s, whose record Python's own tool accepts", async (name) => {
    expect(await machine.sh(`python3 -m wheel unpack --dest '${scratch()}' release/${name}`)).toContain('OK');
  });

  it("spell a pre-release's version as pip does", async () => {
    const versioned = (version) => wheel({ name: 'securemag-emulator', version }, { wheelTag: 'any' });
    const { path, files } = versioned('0.3.0-rc.1');
    await writeZip(join(machine.folder, path), files([]));
    const installed = await machine.sh(`python3 -m pip install --no-index --target '${scratch()}' ${path}`);
    expect(installed).toContain('Successfully installed securemag-emulator-0.3.0rc1');
    expect(versioned('1.0.0-beta.2').path).toContain('-1.0.0b2-');
    expect(() => versioned('1.0.0-nightly')).toThrow('1.2.3-rc.1');
  });

  it('leave out the packages whose tools are missing, and say so', async () => {
    const [out, tools] = [scratch(), scratch()];
    symlinkSync('/bin/sh', join(tools, 'sh'));
    symlinkSync(process.execPath, join(tools, 'node'));
    symlinkSync((await run('sh', ['-c', 'command -v npm'])).stdout.trim(), join(tools, 'npm'));
    const args = ['run', 'release', '--', '--out', out, '--platform', 'linux-x64'];
    expect(await run('npm', args, { env: { PATH: tools, DOTNET_ROOT: '' } })).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/Left out maven\/, since Maven.*\nLeft out nuget\/, since the .NET SDK/),
    });
    expect(readdirSync(out).sort()).toEqual(
      [`securemag-emulator-${VERSION}.tgz`, 'trainer.html', `${LINUX}.tar.gz`, WHEELS[0], 'SHA256SUMS'].sort(),
    );
  });

  it.each([
    [['--platform', 'windows'], 'linux-x64, linux-arm64, darwin-x64, darwin-arm64, win-x64'],
    [['--out', 'dist/release'], 'Choose another folder'],
  ])('are not written for %j', async (args, advice) => {
    expect(await run('npm', ['run', 'release', '--', ...args])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(advice),
    });
  });
});

describe('on Linux with no Node', () => {
  it('there is no Node on the PATH', async () => {
    expect(await machine.run('command -v node || command -v npx')).toMatchObject({ stdout: '' });
  });

  it('the archive and the wheel pass every scenario', async () => {
    const summary = await allScenarios();
    expect(await machine.sh('securemag run all')).toContain(summary);
    expect(await machine.sh('venv/bin/securemag run all')).toContain(summary);
  });

  it('the command works through links, and passes on its arguments and status', async () => {
    await machine.sh(`mkdir links; ln -s '${machine.archive}/securemag' links/first; ln -s first links/second`);
    for (const command of ['links/second', 'venv/bin/securemag']) {
      expect(await machine.run(`${command} exec --quiet -- sh -c 'echo "$0"; exit 7' 'a  b'`)).toMatchObject({
        status: 7,
        stdout: 'a  b\n',
      });
    }
  });

  it('the command says what is wrong when it is copied out of its folder', async () => {
    expect(await machine.run(`cp '${machine.archive}/securemag' copy; ./copy cards`)).toMatchObject({
      status: 127,
      stdout: expect.stringContaining('link to it'),
    });
  });

  it("the archive's pty gives pyserial a swipe", async () => {
    machine.write({
      'pty_pos.py': `import os, serial, subprocess
port = serial.Serial(os.environ["SECUREMAG_PTY"], timeout=30)
subprocess.run(["securemag", "swipe", "track2-only"], check=True)
print(port.read_until(b"?"))`,
    });
    expect(await machine.sh('securemag exec -- python3 pty_pos.py')).toContain(';4111111111111111=');
  });

  it('the archive fuzzes a program', async () => {
    machine.write({ 'serial_host.py': readFileSync(`${ROOT}test/fuzz/hosts/serial_host.py`) });
    const fuzz = `securemag fuzz --pty --seed 1 --runs 3 --exec 'python3 serial_host.py'`;
    expect(await machine.sh(fuzz)).toContain('Passed 3 runs');
  });

  it('the pytest recipes and the example in the docs pass', async () => {
    machine.write({ 'test_swipe.py': snippet('docs/python.md', 'python') });
    expect(await machine.sh(`${PYTEST} -W error test_swipe.py test_serial_pos.py`)).toContain('3 passed');
    expect(await machine.sh(`${PYTEST} test_web_pos.py`)).toContain('2 passed');
  });

  it('the JUnit recipe and the example in the docs pass', async () => {
    machine.write({ 'src/test/java/SwipeTest.java': snippet('docs/java.md', 'java') });
    expect(await machine.sh(copyingRecipe('javac'))).toContain(' 1 tests successful');
    const recipe = `javac -cp junit.jar:out -d out SerialPosTest.java; ${JUNIT} --select-class SerialPosTest`;
    expect(await machine.sh(recipe)).toContain(' 2 tests successful');
  });

  it('the C# recipe and the example in the docs pass', async () => {
    machine.write({ 'SwipeTest.cs': snippet('docs/dotnet.md', 'csharp') });
    expect(await machine.sh(copyingRecipe('mcs'))).toContain(NUNIT_PASSED(1));
    await buildCSharpRecipe();
    const [command] = /MONO_ENV_OPTIONS.*/.exec(textOf('docs/examples/SerialPosTest.cs'));
    expect(await machine.sh(command)).toContain(NUNIT_PASSED(2));
  });
});

describe('the Windows archive, under Wine', () => {
  const { project, start } = windowsProject();
  const COMMAND = `program files\\${WINDOWS}\\securemag.cmd`;
  const securemag = (args) => start(['cmd', '/c', COMMAND, ...args.split(' ')]);
  beforeAll(() => machine.sh(`unzip -q release/${WINDOWS}.zip -d '${project.folder}/program files'`));

  it('passes every scenario, and passes on a status', async () => {
    const summary = await allScenarios();
    expect(await securemag('run all').ended).toMatchObject({ status: 0, stdout: expect.stringContaining(summary) });
    expect(await securemag('emit amx').ended).toMatchObject({ status: 2, stderr: expect.stringContaining('amex') });
  });

  it('calls Windows through its own koffi', async () => {
    expect((await securemag('serve --tcp 0 --http 0 --device COM77').ended).stderr).toContain('no such port');
  });

  it('serves the recipes with no pty, and stops when the program that started it is killed', async () => {
    // This starts it as the Java and C# clients do. Detached, it is not in the job that Node would end by itself.
    const parent = `require('child_process')
      .spawn(process.env.SERVE, { shell: true, detached: true }).stdout.pipe(process.stdout)`;
    const { child, stdout } = start([`program files\\${WINDOWS}\\runtime\\node.exe`, '-e', parent], {
      SERVE: `"${COMMAND}" serve --json --quiet --tcp 0 --http 0 --exit-with-stdin`,
    });
    onTestFinished(() => child.kill('SIGKILL'));
    await eventually(stdout).toContain('\n');
    const { http } = JSON.parse(stdout());
    const env = { SECUREMAG_URL: `http://127.0.0.1:${http}` };
    expect(await machine.sh(`${PYTEST} test_serial_pos.py`, env)).toContain('2 passed');
    await buildCSharpRecipe();
    expect(await machine.sh('nunit-console SerialPosTest.dll', env)).toContain(NUNIT_PASSED(2));
    child.kill('SIGKILL');
    await eventually(() => dial(http).catch(({ code }) => code)).toBe('ECONNREFUSED');
  });
});
