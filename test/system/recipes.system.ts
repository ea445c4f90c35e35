// The recipes as users run them: from the built packages, in empty projects, with no securemag on the PATH.
import { readFileSync, rmSync } from 'node:fs';
import { beforeAll, describe, expect, it } from 'vitest';
import { ROOT } from '../command.ts';
import { PAGES, textOf } from '../docs/pages.ts';
import { USER_ENV } from './project.ts';
import { display, machineWithoutNode, snippet, VERSION } from './release.ts';

/** What the tools download is kept between runs. */
const DOWNLOADS = `${ROOT}reports/downloads`;
const SHORT_RUN = '-XX:TieredStopAtLevel=1';

const machine = machineWithoutNode();
const example = (name) => readFileSync(`${ROOT}docs/examples/${name}`, 'utf8');
const examples = (folder, ...names) => Object.fromEntries(names.map((name) => [`${folder}${name}`, example(name)]));

/** Makes a project of these files beside the release, and gives a function that runs commands in it. */
async function project(name, files, env = {}) {
  machine.write(Object.fromEntries(Object.entries(files).map(([path, text]) => [`${name}/${path}`, text])));
  await machine.sh(`ln -s ../release ${name}/release`);
  return (command, more) => machine.sh(`cd ${name}; ${command}`, { ...env, ...more });
}

beforeAll(() => {
  // The registries' own settings, such as a mirror's certificate, are kept.
  const settings = Object.entries(USER_ENV).filter(([name]) => /^(PIP_|SSL_CERT|(HTTPS?|NO)_PROXY$)/i.test(name));
  Object.assign(machine.env, Object.fromEntries(settings), {
    PATH: machine.env.PATH.replace(`${machine.archive}:`, ''),
    XDG_CACHE_HOME: `${machine.folder}/cache`,
  });
});

it('has no securemag and no Node on the PATH', async () => {
  expect(await machine.run('command -v securemag || command -v node')).toMatchObject({ stdout: '' });
});

it.each(['test_sale.py', 'SaleTest.java'])('%s has five tests of at most ten lines, and no sleep or helper', (name) => {
  const text = example(name);
  const functions = text.match(/^(def | {2}void ).*\n(.+\n)*/gm);
  expect(functions.map((each) => each.trimEnd().split('\n').length <= 10)).toEqual(Array(5).fill(true));
  expect(text.match(/^def test_|@Test$/gm)).toHaveLength(5);
  expect(text).not.toMatch(/sleep/i);
});

it("passes under pytest 8 with PyPI's pyserial", async () => {
  const files = examples('', 'serial_pos.py', 'test_sale.py', 'test_serial_pos.py');
  const blocks = PAGES.flatMap((page) => [...textOf(page).matchAll(/```python\n(.*?)```/gs)]);
  const pasted = Object.fromEntries(blocks.map(([, code], at) => [`test_page_${at}.py`, code]));
  const sh = await project('pip', { ...files, ...pasted });
  await sh(`python3 -m venv venv; . venv/bin/activate; pip install pytest==8.4.2; ${snippet('docs/python.md', 'sh')}`);
  expect(await sh('venv/bin/pytest -W error test_*.py')).toMatch(/pytest-8\..* 10 passed in/s);
});

describe('in Java', () => {
  const sources = (...names) => ({
    ...examples('src/test/java/', 'JSerialCommTest.java', ...names),
    'src/test/java/SwipeTest.java': snippet('docs/java.md', 'java'),
  });

  it('passes under Maven with Surefire and JUnit 5, with jSerialComm and a Swing window', async () => {
    // Maven would take an earlier build of the same version from here.
    rmSync(`${DOWNLOADS}/maven/securemag`, { recursive: true, force: true });
    const files = { ...examples('', 'pom.xml'), ...sources('SwingPos.java', 'SaleTest.java') };
    const sh = await project('maven', files, { DISPLAY: await display(), JAVA_TOOL_OPTIONS: SHORT_RUN });
    const output = await sh(`mvn --batch-mode --strict-checksums '-Dmaven.repo.local=${DOWNLOADS}/maven' test`);
    expect(output).toContain('Tests run: 7, Failures: 0, Errors: 0, Skipped: 0');
    expect(output).not.toMatch(/warning/i);
  });

  it('passes under Gradle with JUnit 6, and mends an unpacked engine that has lost a file', async () => {
    const { GRADLE = 'gradle' } = process.env;
    const env = { GRADLE, GRADLE_USER_HOME: `${DOWNLOADS}/gradle`, JAVA_TOOL_OPTIONS: SHORT_RUN };
    const sh = await project('gradle', { ...examples('', 'build.gradle'), ...sources() }, env);
    const output = await sh('rm -f ../cache/securemag/*/dist/bin/securemag.cjs; "$GRADLE" --no-daemon test');
    expect(output.match(/ PASSED$/gm), output).toHaveLength(2);
  });
});

describe("on Microsoft's .NET 10", () => {
  const { DOTNET_ROOT } = process.env;
  const env = () => ({
    DOTNET_ROOT,
    PATH: `${DOTNET_ROOT}:${machine.env.PATH}`,
    DOTNET_CLI_TELEMETRY_OPTOUT: '1',
    DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE: '1',
    DOTNET_GENERATE_ASPNET_CERTIFICATE: 'false',
    MSBUILDDISABLENODEREUSE: '1',
  });
  // The settings are those of `dotnet new nunit`. With no nuget.org, Debian's NUnit asserts and a program calls the test.
  const files = () => ({
    'SwipeTest.cs': snippet('docs/dotnet.md', 'csharp'),
    'nuget.config': '<configuration><packageSources><clear /></packageSources></configuration>',
    'pos.csproj': `<Project Sdk="Microsoft.NET.Sdk">
      <PropertyGroup>
        <OutputType>Exe</OutputType> <TargetFramework>net10.0</TargetFramework> <NuGetAudit>false</NuGetAudit>
        <ImplicitUsings>enable</ImplicitUsings> <Nullable>enable</Nullable>
        <TreatWarningsAsErrors>true</TreatWarningsAsErrors> <UseSharedCompilation>false</UseSharedCompilation>
      </PropertyGroup>
      <ItemGroup><Reference Include="/usr/lib/cli/nunit.framework-2.6.3/nunit.framework.dll" /></ItemGroup>
    </Project>`,
    'Program.cs': `using SecureMag;
      new SwipeTest().Swipe();
      using var reader = new SecureMagReader(new { level = 3 }, null);
      using var gateway = new SecureMagGateway(null, null);
      var sale = JsonBody(reader.Swipe("track2-only", null)["bytes"]);
      await new HttpClient().PostAsync(gateway.Url, sale);
      Console.WriteLine($"{gateway.NextRequest()["result"].AsText()} on {Environment.Version.Major}");
      Console.WriteLine(Record(() => reader.ExpectSent("version", new { timeoutMs = 0 })));

      try {
        using var strict = new SecureMagReader(new { strict = true });
        strict.AddFaults(new { type = "flip" });
        throw new Exception("The test's own failure");
      } catch (Exception error) { Console.WriteLine(error.InnerException?.Message); }

      // A wait may last 600 s. In place of one, this asks Linux how long the waiting socket's read may take.
      _ = Task.Run(() => reader.Until("armed", new { timeoutMs = 600000 }));
      long seconds = 0;
      SpinWait.SpinUntil(() => (seconds = Enumerable.Range(3, 500).Max(ReadTimeout)) > 0, 60000);
      Console.WriteLine($"A read may take {seconds} s");

      static HttpContent JsonBody(Json frame) => new StringContent($"{{\\"amount\\":\\"1.00\\",\\"frame\\":{frame}}}", null, "application/json");
      static string Record(Action action) { try { action(); return ""; } catch (Exception error) { return $"{error.GetType()}"; } }
      static long ReadTimeout(int file) {
        const int SOL_SOCKET = 1, SO_RCVTIMEO = 20;
        var time = new long[2];
        int size = 16;
        return getsockopt(file, SOL_SOCKET, SO_RCVTIMEO, time, ref size) == 0 ? time[0] : 0;
      }
      [System.Runtime.InteropServices.DllImport("libc")]
      static extern int getsockopt(int file, int level, int name, long[] value, ref int size);`,
  });
  const PASSED =
    /approved on 10\nNUnit.Framework.AssertionException\n.*\nThe test's own failure\nA read may take 660 s/;
  beforeAll(() => expect(DOTNET_ROOT, 'DOTNET_ROOT must name the .NET 10 SDK').toBeTruthy());

  it("passes with packages restored from the folder, and takes only this system's engine", async () => {
    const sh = await project('nuget', files(), env());
    await sh(`${snippet('docs/dotnet.md', 'sh')}dotnet add package SecureMag.Emulator.Engine.win-x64`);
    expect(await sh('dotnet run')).toMatch(PASSED);
    expect(await sh('ls bin/Debug/net10.0/securemag-engine/runtime')).toBe('LICENSE\nnode\n');
    expect(await sh('cat pos.csproj')).toContain(`"SecureMag.Emulator" Version="${VERSION}"`);
  });

  it('passes with the copied files, which give no warning', async () => {
    const sh = await project('copied', files(), { ...env(), SECUREMAG_BIN: `${machine.archive}/securemag` });
    expect(await sh('cp ../SecureMag*.cs .; dotnet run')).toMatch(PASSED);
  });
});
