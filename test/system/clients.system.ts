import { once } from 'node:events';
import { existsSync, lstatSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import Ajv from 'ajv/dist/2020.js';
import { describe, expect, it } from 'vitest';
import { closing, dial, serve } from '../command.ts';
import { BDK, bytes, MANUAL, MANUAL_CARD, scratch } from '../support.ts';
import { answersIn, LANGUAGES } from './client-languages.ts';
import { recorder } from './client-recorder.ts';
import { SLIPS } from './client-slips.ts';
import { display, JAVAC, JUNIT, machineWithoutNode } from './release.ts';

const FRAME = MANUAL.swipes[0].frame;
const FIRST_KSN = '62994901190000000001';
const AWKWARD_TEXT = 'a "b" \\n / \t\u0001 é € ,:]}';

/** A call of each method, with the body or query that the emulator must get. */
const CALLS = [
  [['until', 'ready', { timeoutMs: 60_000 }], { state: 'ready', timeoutMs: 60_000 }],
  [['expectSent', ['firmware', { set: { prePan: 4 } }]], { commands: ['firmware', { set: { prePan: 4 } }] }],
  [['getCommands']],
  [['swipe', MANUAL_CARD], MANUAL_CARD],
  [['swipe', 'amex', { direction: 'reverse', when: 'ready' }], { card: 'amex', direction: 'reverse', when: 'ready' }],
  [['play', bytes(FRAME)], { data: expect.stringMatching(new RegExp(`^${FRAME}$`, 'i')) }],
  [['getWarnings']],
  [['getTraffic']],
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
const PANEL_ONLY = ['streamEvents', 'getTransitions', 'nextPage', 'playDrill', 'getPracticePos', 'practicePos'];

const machine = machineWithoutNode();

/** The processes that have this in their environment. */
const processesWith = (variable) =>
  readdirSync('/proc').filter((pid) => {
    try {
      return readFileSync(`/proc/${pid}/environ`, 'latin1').includes(variable);
    } catch {
      return false;
    }
  });

describe.each(Object.entries(LANGUAGES))('the %s client', (language, { files, build, run, summary }) => {
  async function prepare(...tests) {
    machine.write(files(tests));
    await machine.sh(build);
  }

  it('has a method for each of the OpenAPI operations on a reader, which sends and gives what the document says', async () => {
    const { http } = await serve('--token secret');
    const { document, operations, exchanges, url } = await recorder(http, {
      token: 'secret',
      async onAnswer({ status, answer }) {
        // A POS asks for the firmware's version, and sets prePan to what it is already.
        if (status === 201) (await dial(answer.tcp)).resume().write(bytes('0252220371 0253490104031E'));
      },
    });
    await prepare({ options: { level: 3, clock: 'manual' }, steps: CALLS.map(([step]) => step) });
    const output = await machine.sh(run, { SECUREMAG_URL: url, SECUREMAG_TOKEN: 'secret' });

    const calls = exchanges.slice(1, CALLS.length + 1);
    expect(calls.map(({ operation, body, query }) => [operation?.operationId, { ...body, ...query }])).toEqual(
      CALLS.map(([[id], sent = {}]) => [id, sent]),
    );
    expect(answersIn(output)).toEqual(calls.map(({ answer }) => answer));
    expect(answersIn(output)[3].bytes).toBe(FRAME);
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
    const unused = operations.filter((each) => each.path.includes('readers/{id}') && !used.includes(each));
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
    expect(stdout).toMatch(
      new RegExp(`seed \\d+.*reader → ${FRAME.match(/../g).join(' ')}.*test +→ 02 52 22 03 71\\s+reader → 06`, 's'),
    );
  });

  it('gives a gateway that decrypts, takes rules and a file of options, and shows its requests after a failure', async () => {
    const { http, api } = await serve();
    const pay = (port, amount) =>
      fetch(`http://127.0.0.1:${port}`, { method: 'POST', body: JSON.stringify({ Total: amount, frame: FRAME }) });
    const { url } = await recorder(http, {
      async onAnswer({ operation, answer }) {
        if (operation.path.endsWith('/rules')) for (const amount of ['1.00', '2.00']) await pay(answer.port, amount);
      },
    });
    machine.write({ 'gateway.yaml': 'fields: { amount: Total }' });
    await prepare({
      options: {},
      gateway: { file: 'gateway.yaml', rules: [{ amount: '1.00', result: 'error', reason: 'first', delayMs: 1 }] },
      steps: [
        ['addRule', { amount: '2.00', result: 'declined', reason: 'second' }],
        ['nextRequest'],
        ['nextRequest', { timeoutMs: 60_000 }],
        ['getRequests'],
        ['nextRequest', { timeoutMs: 0 }],
      ],
    });
    const { status, stdout } = await machine.run(run, { SECUREMAG_URL: url });
    const requests = [
      { result: 'error', reason: 'first', amount: '1.00' },
      { result: 'declined', reason: 'second', ksn: FIRST_KSN, card: { pan: '4266841088889999' } },
    ];
    expect(answersIn(stdout), stdout).toMatchObject([...requests, requests]);
    expect(stdout.replace(/^ANSWER .*/gm, '')).toMatch(/declined.*second/);
    expect([status, await api('GET gateways')]).toEqual([1, []]);
  });

  it('warns of a doubtful test, and fails an assertion for a strict one and for a command that was not sent', async () => {
    const unfired = (type) => [['addFaults', { type }]];
    machine.write({ 'strict.yaml': 'version: 1\nstrict: true' });
    await prepare(
      { options: {}, steps: unfired('duplicate') },
      { options: { strict: true }, steps: [['swipe', 'visa']] },
      { options: { strict: true }, steps: unfired('truncate') },
      { options: { profile: 'strict.yaml' }, steps: unfired('wrong-lrc') },
      // Its warning must not hide why it failed.
      { options: { strict: true }, steps: [...unfired('noise'), ['expectSent', 'version', { timeoutMs: 0 }]] },
    );
    const stdout = (await machine.run(run)).stdout.replace(/^ANSWER .*/gm, '');
    expect(stdout).toMatch(summary(2, 3));
    expect(stdout).toMatch(/SecureMag ?[Ww]arning.*fault-not-fired.*duplicate/);
    for (const type of ['truncate', 'wrong-lrc']) expect(stdout).toMatch(new RegExp(`is strict.*\n.*${type}`));
    expect(stdout).toMatch(/not sen[dt].*version/);
  });

  it('passes on SECUREMAG_SEED, a profile and unique, and arranges the desktop', async () => {
    machine.write({ 'store.yaml': Buffer.from('\uFEFFversion: 1\r\nlevel: 2\r\nseed: 5\r\n', 'utf16le') });
    await prepare(
      ...[{}, { seed: 4 }, { profile: 'store.yaml', level: 3 }, { level: 3, unique: true }].map((options) => ({
        options,
        steps: [['getReader']],
      })),
      { options: { desktop: true }, steps: [['swipe', 'track2-only']] },
      { options: { profile: 'missing.yaml' }, steps: [['getReader']] },
    );
    const { stdout } = await machine.run(run, { SECUREMAG_SEED: ' 77 ', DISPLAY: await display() });
    const answers = answersIn(stdout);
    expect(answers, stdout).toMatchObject([
      { seed: 77 },
      { seed: 4 },
      { seed: 5, level: 3 },
      { level: 3 },
      { hosts: 1, written: true },
    ]);
    expect(answers[3].ksn).not.toBe(answers[2].ksn);
    expect(stdout).toMatch(/Cannot read .*missing\.yaml.*Check its path/);
  });

  it("sends no swipe twice when a connection drops, and still shows a test's own failure", async () => {
    const { http } = await serve();
    const { url, exchanges } = await recorder(http, {
      drops: ({ operation, body }) => operation.method === 'delete' || body?.card === 'visa',
    });
    await prepare(...['visa', 'amx'].map((card) => ({ options: {}, steps: [['swipe', card]] })));
    const { stdout } = await machine.run(run, { SECUREMAG_URL: url });
    expect(exchanges.filter(({ body }) => body?.card === 'visa')).toHaveLength(1);
    expect(stdout).toMatch(/SecureMag(Error|Exception).*No emulator answers/);
    expect(stdout).toMatch(/SecureMag(Error|Exception).*amx.*amex/);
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

  it('says that it was its own emulator that died', async () => {
    await prepare({ options: {}, steps: [['getReader'], ['getEvents', { type: 'swipe', waitMs: 120_000 }]] });
    const RUN = scratch();
    const { child, stdout, ended } = machine.start(`exec ${run}`, { RUN, TMPDIR: RUN });
    await stdout.match(/ANSWER .*\n/);
    process.kill(Number(processesWith(RUN).find((pid) => Number(pid) !== child.pid)), 'SIGKILL');
    await ended;
    expect(stdout.held.toString()).toMatch(/No emulator answers.*This client started it/);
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

it.each([
  ['Java', 'pty'],
  ['C#', 'Pty'],
])('the %s client says why it has no pty', async (name, member) => {
  const { files, build, run } = LANGUAGES[name];
  const [[path, code]] = Object.entries(files([{ options: {}, steps: [[member]] }]));
  machine.write({ [path]: code.replace('Pty()', 'Pty'), bin: '#!/bin/sh\nTMPDIR=/dev/null/tmp exec securemag "$@"' });
  const { stdout } = await machine.run(`chmod +x bin; ${build}; ${run}`, { SECUREMAG_BIN: `${machine.folder}/bin` });
  expect(stdout).toMatch(/no pty here.*Set TMPDIR/);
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
    with socket.create_connection(securemag_reader.tcp) as pos:
        securemag_reader.swipe(**${JSON.stringify(MANUAL_CARD)})
        assert pos.recv(387, socket.MSG_WAITALL) == bytes.fromhex("${FRAME}")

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

  it('gives a reader with no pty where the temporary folder cannot be written', async () => {
    const program = 'import securemag_emulator as s; r = s.SecureMagReader(); print(r.pty, r.swipe()["sent"])';
    expect(await machine.sh(`venv/bin/python -c '${program}'`, { TMPDIR: '/dev/null/tmp' })).toBe('None True\n');
  });

  it('asks Windows for a process group, which keeps Ctrl+C from the emulator', async () => {
    machine.write({
      'group.py': `import subprocess, securemag_emulator
subprocess.CREATE_NEW_PROCESS_GROUP = 0x200
subprocess.Popen = lambda *_, **options: (print(options["creationflags"]), exit())
securemag_emulator.SecureMagReader()`,
    });
    expect(await machine.sh('venv/bin/python group.py')).toBe('512\n');
  });

  it('is typed for its users', async () => {
    machine.write({ 'use.py': 'from securemag_emulator import SecureMagReader\nSecureMagReader().tcp.port.upper()\n' });
    expect((await machine.run('venv/bin/python -m mypy --strict use.py')).stdout).toMatch(
      /^use.py:2: error: "int" has no attribute "upper".*\nFound 1 error/,
    );
  });
});

it('compiles the JUnit extension for Java 8 with no warning', async () => {
  const source = 'src/test/java/securemag/*.java';
  expect(
    await machine.sh(`${JAVAC} --release 8 -Werror -Xlint:all,-path -cp junit.jar -d '${scratch()}' ${source}`),
  ).toBe('');
});

it("keeps a host's name that has an underscore, and lets JUnit's @Timeout call off a waiting swipe", async () => {
  machine.write({
    hosts: '127.0.0.1 card_reader\n',
    'Waiting.java': `import java.util.Map;
      import org.junit.jupiter.api.*;
      import org.junit.jupiter.api.extension.*;
      class Waiting {
        @RegisterExtension final securemag.SecureMagExtension reader = new securemag.SecureMagExtension();
        @Test @Timeout(1) void swipe() { reader.swipe("visa", Map.of("when", "ready", "timeoutMs", 600000)); }
        @AfterEach void connect() throws Exception {
          try (var pos = new java.net.Socket(reader.host(), reader.port())) {
            reader.until("ready");
            System.out.println(reader.host() + " swipes: " + reader.getEvents(Map.of("type", "swipe")).get("events"));
          }
        }
      }`,
  });
  const { port } = new URL((await recorder((await serve()).http)).url);
  const build = `${JAVAC} -cp junit.jar:out -sourcepath src/test/java -d out Waiting.java`;
  const env = { SECUREMAG_URL: `http://card_reader:${port}`, JDK_JAVA_OPTIONS: '-Djdk.net.hosts.file=hosts' };
  const { stdout } = await machine.run(`${build}; ${JUNIT} --select-class Waiting`, env);
  expect(stdout).toMatch(/card_reader swipes: \[\].*TimeoutException/s);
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

it('lets the tests of a JUnit class share a gateway in a static field, and closes it after them', async () => {
  machine.write({
    'Store.java': `import org.junit.jupiter.api.*;
      import org.junit.jupiter.api.extension.*;
      class Store {
        @RegisterExtension static final securemag.SecureMagGateway gateway = new securemag.SecureMagGateway();
        static String url;
        @BeforeAll static void start() { url = gateway.url(); }
        @AfterAll static void stop() { Assertions.assertEquals(url, gateway.url()); }
        @Nested class Till { @RepeatedTest(2) void same() { Assertions.assertEquals(url, gateway.url()); } }
      }`,
  });
  const { http, api } = await serve();
  const build = `${JAVAC} -cp junit.jar:out -sourcepath src/test/java -d out Store.java`;
  const output = await machine.sh(`${build}; ${JUNIT} --select-class Store`, { SECUREMAG_URL: `127.0.0.1:${http}` });
  expect([output, await api('GET gateways')]).toEqual([expect.stringContaining(' 2 tests successful'), []]);
});
