// What a pytest test of a sale costs. It needs Python with venv, Java, and the npm and PyPI registries.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BIN, PLAIN_ENV, race, row } from './measure.mjs';

const WIREMOCK = 'wiremock@3.13.2';
const TESTS = 300;
const ROUNDS = 5;
const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

/** Installs the wheel as a user would, and WireMock's jar. Gives the environment of the tests. */
function install(folder) {
  const run = (cwd, program, ...args) => execFileSync(program, args, { cwd, stdio: ['ignore', 'pipe', 'pipe'] });
  const platform = `linux-${process.arch}`;
  run(pathOf('../..'), 'npm', 'run', 'release', '--', '--out', join(folder, 'release'), '--platform', platform);
  run(folder, 'python3', '-m', 'venv', 'venv');
  run(folder, 'venv/bin/pip', 'install', 'pytest==8.4.2');
  run(folder, 'venv/bin/pip', 'install', '--no-index', '--find-links', 'release', 'securemag-emulator');
  run(folder, 'npm', 'install', '--prefix', '.', '--ignore-scripts', '--no-audit', WIREMOCK);
  cpSync(pathOf('sale_tests.py'), join(folder, 'sale_tests.py'));
  const modules = join(folder, 'node_modules/wiremock');
  const jar = readdirSync(modules, { recursive: true }).find((name) => name.endsWith('.jar'));
  const frame = `${run(folder, process.execPath, BIN, 'emit', 'visa', '--level', '3')}`.trim();
  return { ...PLAIN_ENV, FRAME: frame, WIREMOCK_JAR: join(modules, jar) };
}

export async function sale() {
  const folder = mkdtempSync(join(tmpdir(), 'securemag-bench-'));
  try {
    const env = install(folder);
    const pytest = (name, count) => {
      // The others do not pay for loading our plugin.
      const plugins = name === 'securemag' ? [] : ['-p', 'no:securemag'];
      const args = ['-q', ...plugins, `sale_tests.py::test_${name}`];
      execFileSync('venv/bin/pytest', args, { cwd: folder, env: { ...env, TESTS: `${count}` } });
    };
    const [ourFirst, wireMock, ourMany, plainFirst, plainMany] = await race(ROUNDS, [
      () => pytest('securemag', 1),
      () => pytest('wiremock', 1),
      () => pytest('securemag', TESTS + 1),
      () => pytest('plain', 1),
      () => pytest('plain', TESTS + 1),
    ]);
    const [ours, plain] = [(ourMany - ourFirst) / TESTS, (plainMany - plainFirst) / TESTS];
    return [
      row(
        'A pytest test with a reader, a gateway and one sale',
        `${ours.toFixed(1)} ms`,
        `${plain.toFixed(1)} ms through a local socket and HTTP server`,
        `${(ours / plain).toFixed(1)}×`,
        'under 10×',
        ours / plain < 10,
      ),
      row(
        'A whole pytest run of the first such test',
        `${ourFirst.toFixed(0)} ms`,
        `${wireMock.toFixed(0)} ms with WireMock`,
        `${(ourFirst / wireMock).toFixed(2)}×`,
        'under 0.25×',
        ourFirst / wireMock < 0.25,
      ),
    ];
  } finally {
    rmSync(folder, { recursive: true });
  }
}
