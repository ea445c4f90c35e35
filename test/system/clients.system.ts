import { once } from 'node:events';
import { existsSync, lstatSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import Ajv from 'ajv/dist/2020.js';
import { describe, expect, it } from 'vitest';
import { apiAt, closing, serve } from '../command.ts';
import { BDK, bytes, MANUAL, MANUAL_CARD, scratch } from '../support.ts';
import { answersIn, LANGUAGES } from './client-languages.ts';
import { SLIPS } from './client-slips.ts';
import { JAVAC, JUNIT, machineWithoutNode } from './release.ts';

const FRAME = MANUAL.swipes[0].frame;
const FIRST_KSN = '62994901190000000001';
const AWKWARD_TEXT = 'a "b" \\n / \t\u0001 é € ,:]}';

/** A call of each method, with the body or query that the emulator must get. */
const CALLS = [
  [['swipe', MANUAL_CARD], MANUAL_CARD],
  [['swipe', 'amex', { direction: 'reverse' }], { card: 'amex', direction: 'reverse' }],
  [['decode', bytes(FRAME), { bdk: BDK }], { data: expect.stringMatching(new RegExp(`^${FRAME}$`, 'i')), bdk: BDK }],
  [['decode', AWKWARD_TEXT], { data: AWKWARD_TEXT }],
  [['addFaults', { type: 'flip', probability: 0.5 }], { type: 'flip', probability: 0.5 }],
  [['getFaults']],
  [['clearFaults']],
  [['unplug']],
  [['plugIn']],
  [['powerCycle']],
  [['advanceClock', 1.5], { advanceMs: 1.5 }],
  [['setLocks', { capsLock: true }], { capsLock: true }],
  [['send', '52 22'], { body: '52 22' }],
  [['changeSettings', { prePan: 6, preamble: '"\\\\' }], { prePan: 6, preamble: '"\\\\' }],
  [['getSettings']],
  [['injectKeys', { bdk: BDK, ksn: '62994901190000200000' }], { bdk: BDK, ksn: '62994901190000200000' }],
  [['authenticate', { seconds: 30 }], { seconds: 30 }],
  [['deactivate', { advanceKsn: true }], { advanceKsn: true }],
  [['getEvents', { type: 'swipe', waitMs: 1 }], { type: 'swipe', waitMs: '1' }],
  [['getReader']],
  [['reset']],
];
/** The reader's routes that only the panel uses. */
const PANEL_ONLY = ['streamEvents', 'getTransitions', 'nextPage', 'playDrill'];

const machine = machineWithoutNode();

/** Stands between a client and the emulator, and keeps each exchange with the operation that the document says it is. */
async function recorder(http, operations) {
  const exchanges = [];
  const server = createServer(async (request, response) => {
    const { method, headers } = request;
    const url = new URL(request.url, `http://127.0.0.1:${http}`);
    const body = (await text(request)) || undefined;
    const passed = await fetch(url, { method, body, headers: { authorization: headers.authorization } });
    const answer = await passed.text();
    const path = url.pathname.replace(/readers\/[^/]+/, 'readers/{id}');
    exchanges.push({
      operation: operations.find((each) => each.path === path && each.method === method.toLowerCase()),
      body: body && JSON.parse(body),
      query: Object.fromEntries(url.searchParams),
      status: passed.status,
      answer: JSON.parse(answer),
    });
    response.writeHead(passed.status).end(answer);
  });
  await once(closing(server).listen(0, '127.0.0.1'), 'listening');
  return { exchanges, url: `http://127.0.0.1:${server.address().port}` };
}

/** The processes that have this in their environment. */
const processesWith = (variable) =>
  readdirSync('/proc').filter((pid) => {
    try {
      return readFileSync(`/proc/${pid}/environ`, 'latin1').includes(variable);
    } catch {
      return false;
    }
  });

describe.each(Object.entries(LANGUAGES))('the %s client', (language, { files, build, run }) => {
  async function prepare(...tests) {
    machine.write(files(tests));
    await machine.sh(build);
  }

  it('has a method for each of the OpenAPI operations on a reader, which sends and gives what the document says', async () => {
    const { http } = await serve('--token secret');
    const document = await apiAt(http, { authorization: 'Bearer secret' })('GET openapi.json');
    const operations = Object.entries(document.paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => ({ path, method, ...operation })),
    );
    const { exchanges, url } = await recorder(http, operations);
    await prepare({ options: { level: 3, clock: 'manual' }, steps: CALLS.map(([step]) => step) });
    const output = await machine.sh(run, { SECUREMAG_URL: url, SECUREMAG_TOKEN: 'secret' });

    const calls = exchanges.slice(1, CALLS.length + 1);
    expect(calls.map(({ operation, body, query }) => [operation?.operationId, { ...body, ...query }])).toEqual(
      CALLS.map(([[id], sent = {}]) => [id, sent]),
    );
    expect(answersIn(output)).toEqual(calls.map(({ answer }) => answer));
    expect(answersIn(output)[0].bytes).toBe(FRAME);
    const ajv = new Ajv({ strict: false, validateFormats: false });
    for (const { operation, body, status } of exchanges) {
      const schema = operation.requestBody?.content['application/json'].schema ?? { maxProperties: 0 };
      ajv.validate({ ...schema, components: document.components }, body);
      expect([operation.operationId, ajv.errors, `${status}` in operation.responses]).toEqual([
        operation.operationId,
        null,
        true,
      ]);
    }
    const used = exchanges.map(({ operation }) => operation);
    const unused = operations.filter((each) => each.path.includes('{id}') && !used.includes(each));
    expect(unused.map(({ operationId }) => operationId).sort()).toEqual([...PANEL_ONLY].sort());
  });

  it("gives each test a new reader, and shows a failed test's traffic and the fix", async () => {
    const swipe = ['swipe', MANUAL_CARD];
    const options = { level: 3 };
    await prepare({ options, steps: [swipe] }, { options, steps: [swipe, ['send', '52 22'], ['swipe', 'amx']] });
    // Company machines name a proxy, which requests to the emulator must not use.
    const proxy = closing(createServer((_, response) => response.writeHead(502).end()));
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    const { status, stdout } = await machine.run(run, { http_proxy: `http://127.0.0.1:${proxy.address().port}` });
    expect(status).toBe(1);
    expect(answersIn(stdout).slice(0, 2)).toMatchObject([{ ksn: FIRST_KSN }, { ksn: FIRST_KSN }]);
    expect(stdout).toMatch(/SecureMag(Error|Exception).*amx.*amex/);
    expect(stdout).toMatch(new RegExp(`seed \\d+.*reader > ${FRAME}.*host   > 0252220371\\s+reader > 06`, 's'));
  });

  it('lets no null or missing field pass an assertion, and says what to pass in place of a wrong argument', async () => {
    machine.write(SLIPS[language]);
    expect(await machine.sh(`${build}; ${run}`)).toContain('ALL CHECKED');
  });

  it('resets and keeps a reader that is named by its ID, and says what to do when the emulator is not there', async () => {
    const { http, api, child, ended } = await serve('--level 3');
    const test = { options: { id: 'default' }, steps: [['swipe', 'visa']] };
    await prepare(test, test, { ...test, options: { id: 'default', level: 4 } });
    const env = { SECUREMAG_URL: `127.0.0.1:${http}` };
    const { stdout } = await machine.run(run, env);
    expect(answersIn(stdout)).toMatchObject([{ ksn: FIRST_KSN }, { ksn: FIRST_KSN }]);
    expect(stdout).toMatch(/The option id .* Give it alone/);
    expect(await api('GET readers')).toMatchObject([{ id: 'default' }]);
    await Promise.all([ended, child.kill()]);
    expect((await machine.run(run, env)).stdout).toMatch(/No emulator answers at .*Set SECUREMAG_URL/);
  });

  it('leaves no process and no pty behind when its run is killed', async () => {
    await prepare({ options: {}, steps: [['getReader'], ['getEvents', { type: 'swipe', waitMs: 120_000 }]] });
    const RUN = scratch();
    const { child, stdout } = machine.start(`exec ${run}`, { RUN });
    const [{ pty }] = answersIn((await stdout.match(/ANSWER .*\n/))[0]);
    expect([existsSync(pty), processesWith(RUN).length]).toEqual([true, 2]);
    child.kill('SIGKILL');
    await expect.poll(() => processesWith(RUN), { timeout: 30_000 }).toEqual([]);
    expect(lstatSync(pty, { throwIfNoEntry: false })).toBeUndefined();
  });
});

it.each(['Java', 'C#'])('the %s client says what to do when there is no securemag command', async (name) => {
  const { files, build, run } = LANGUAGES[name];
  machine.write(files([{ options: {}, steps: [] }]));
  const { stdout } = await machine.run(`${build}; ${run}`, { SECUREMAG_BIN: join(scratch(), 'securemag') });
  expect(stdout).toMatch(/did not start.*set SECUREMAG_BIN/);
});

describe('the pytest plugin', () => {
  it("merges markers, connects in every way, and reports only failed tests' traffic, under xdist", async () => {
    machine.write({
      'test_plugin.py': `import socket, pytest, serial
from securemag_emulator import SecureMagError
pytestmark = pytest.mark.securemag(level=3, seed=1)

@pytest.mark.parametrize("scheme", [
    "/",
    pytest.param("socket://", marks=pytest.mark.securemag(pty=False)),
    pytest.param("rfc2217://", marks=pytest.mark.securemag(rfc2217=0)),
])
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_serial_url(securemag_reader, scheme):
    assert securemag_reader.serial_url.startswith(scheme)
    with serial.serial_for_url(securemag_reader.serial_url, timeout=30) as port:
        securemag_reader.swipe(**${JSON.stringify(MANUAL_CARD)})
        assert port.read(387) == bytes.fromhex("${FRAME}")

def test_tcp(securemag_reader):
    with socket.create_connection(securemag_reader.tcp):
        assert securemag_reader.swipe("visa")["hosts"] == 1

def test_error(securemag_reader):
    with pytest.raises(SecureMagError) as caught:
        securemag_reader.swipe("amx")
    assert caught.value.code == "UNKNOWN_CARD" and "amex" in caught.value.fix

@pytest.mark.securemag(seed=2)
def test_fails(securemag_reader):
    assert securemag_reader.swipe("visa")["ksn"] is None

@pytest.fixture
def pos(securemag_reader):
    yield
    raise RuntimeError("The POS did not stop")

@pytest.mark.securemag(seed=3)
def test_fails_afterwards(pos):
    pass
`,
    });
    const RUN = scratch();
    const command = 'venv/bin/python -m pytest -n 2 -W error --strict-markers --junitxml report.xml test_plugin.py';
    const { stdout } = await machine.run(command, { RUN });
    expect(stdout).toContain('1 failed, 6 passed, 1 error');
    for (const report of [stdout, await machine.sh('cat report.xml')])
      expect(report.match(/\(seed \d\)/g).sort()).toEqual(['(seed 2)', '(seed 3)']);
    expect(processesWith(RUN)).toEqual([]);
  });

  it('is typed for its users', async () => {
    machine.write({ 'use.py': 'from securemag_emulator import SecureMagReader\nSecureMagReader().tcp.port.upper()\n' });
    expect((await machine.run('venv/bin/python -m mypy --strict use.py')).stdout).toMatch(
      /^use.py:2: error: "int" has no attribute "upper".*\nFound 1 error/,
    );
  });
});

it('compiles the JUnit extension for Java 8 with no warning', async () => {
  const source = 'src/test/java/securemag/SecureMagExtension.java';
  expect(await machine.sh(`${JAVAC} --release 8 -Xlint:all,-path -cp junit.jar -d '${scratch()}' ${source}`)).toBe('');
});

it('refuses to let JUnit tests that run at the same time share a reader', async () => {
  machine.write({
    'Shared.java': `import org.junit.jupiter.api.*;
      import org.junit.jupiter.api.extension.*;
      @org.junit.jupiter.api.parallel.Execution(org.junit.jupiter.api.parallel.ExecutionMode.CONCURRENT)
      class Shared {
        static final java.util.concurrent.CountDownLatch otherEnded = new java.util.concurrent.CountDownLatch(1);
        @RegisterExtension static final AfterEachCallback ending = context -> otherEnded.countDown();
        @RegisterExtension static final securemag.SecureMagExtension reader = new securemag.SecureMagExtension();
        @RepeatedTest(2) void swipe() throws Exception { otherEnded.await(); reader.swipe("visa"); }
      }`,
  });
  const parallel = ['enabled=true', 'config.strategy=fixed', 'config.fixed.parallelism=4']
    .map((setting) => `--config junit.jupiter.execution.parallel.${setting}`)
    .join(' ');
  const build = `${JAVAC} -cp junit.jar:out -sourcepath src/test/java -d out Shared.java`;
  const { stdout } = await machine.run(`${build}; ${JUNIT} ${parallel} --select-class Shared`);
  expect(stdout).toMatch(/Make the field an instance field.* 1 tests successful.* 1 tests failed/s);
});
