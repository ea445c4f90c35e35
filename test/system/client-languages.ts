// One test program, written in each client's language. A step is a call, as [operation, ...arguments].
import { JAVAC, JUNIT } from './release.ts';

const snakeCase = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
const pascalCase = (name) => name[0].toUpperCase() + name.slice(1);
const isMap = (value) => typeof value === 'object' && !Buffer.isBuffer(value);
const pairs = (map, write) => Object.entries(map).map(write).join(', ');
/** In ASCII, so that no compiler has to guess the file's encoding. */
const literal = (value) =>
  JSON.stringify(value).replace(/[^\x00-\x7e]/g, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** A map is keyword arguments where it is an argument, and otherwise a dictionary. */
function python(value, isArgument = true) {
  if (Buffer.isBuffer(value)) return `bytes([${value.join()}])`;
  if (Array.isArray(value)) return `[${value.map((each) => python(each, false))}]`;
  if (!isMap(value)) return typeof value === 'boolean' ? pascalCase(`${value}`) : literal(value);
  const keywords = pairs(value, ([name, each]) => `${snakeCase(name)}=${python(each, false)}`);
  return isArgument === false ? `dict(${keywords})` : keywords;
}

function java(value) {
  if (Buffer.isBuffer(value)) return `new byte[] {${new Int8Array(value).join()}}`;
  if (Array.isArray(value)) return `java.util.List.of(${value.map(java)})`;
  return isMap(value) ? `Map.of(${pairs(value, ([name, each]) => `"${name}", ${java(each)}`)})` : literal(value);
}

function csharp(value) {
  if (Buffer.isBuffer(value)) return `new byte[] {${value.join()}}`;
  if (Array.isArray(value)) return `new object[] {${value.map(csharp)}}`;
  return isMap(value) ? `new { ${pairs(value, ([name, each]) => `${name} = ${csharp(each)}`)} }` : literal(value);
}

/** Each step as a statement that prints its answer. `addRule` has none. */
const statements = (steps, call, print) =>
  steps.map(([name, ...args]) => {
    const text = call(['addRule', 'getRequests', 'nextRequest'].includes(name) ? 'gateway' : 'reader', name, args);
    return `${name === 'addRule' ? text : print(text)};`;
  });

/**
 * `files` takes tests as `{ options, gateway, steps }`. Each test prints every answer as JSON after "ANSWER ".
 * `run` runs them, after `build`. `summary` matches the counts that it prints, where some fail an assertion.
 */
export const LANGUAGES = {
  Python: {
    files: (tests) => ({
      'test_steps.py': `import json, pytest\n${tests
        .map(
          ({ options, gateway, steps }, at) => `
@pytest.mark.securemag(${python(options)})
@pytest.mark.securemag_gateway(${python(gateway ?? {})})
def test_${at}(securemag_reader${gateway ? ', securemag_gateway' : ''}):
    ${statements(
      steps,
      (target, name, args) => `securemag_${target}.${snakeCase(name)}(${args.map(python)})`,
      (call) => `print("\\nANSWER", json.dumps(${call}), flush=True)`,
    ).join('\n    ')}`,
        )
        .join('\n')}`,
    }),
    build: 'true',
    run: 'venv/bin/python -B -m pytest --capture=no --tb=short test_steps.py',
    summary: (passed, failed) => new RegExp(`= ${failed} failed, ${passed} passed(, \\d+ warnings?)? in`),
  },
  Java: {
    files: (tests) => ({
      'Steps.java': `import java.util.Map;
        import org.junit.jupiter.api.*;
        import org.junit.jupiter.api.extension.RegisterExtension;
        import securemag.*;
        @TestClassOrder(ClassOrderer.ClassName.class) class Steps { ${tests
          .map(
            ({ options, gateway, steps }, at) => `@Nested class Test${at} {
              @RegisterExtension final SecureMagExtension reader = new SecureMagExtension(${java(options)});
              ${gateway ? `@RegisterExtension final SecureMagGateway gateway = new SecureMagGateway(${java(gateway)});` : ''}
              @Test void steps() {
                ${statements(
                  steps,
                  (target, name, args) => `${target}.${name}(${args.map(java)})`,
                  (call) => `System.out.println("ANSWER " + ${call})`,
                ).join('\n')}
              }
            }`,
          )
          .join('\n')} }`,
    }),
    build: `rm -f out/Steps*; ${JAVAC} -cp junit.jar:out -sourcepath src/test/java -d out Steps.java`,
    run: `env LC_ALL=C.UTF-8 ${JUNIT} --select-class Steps`,
    summary: (passed, failed) =>
      new RegExp(
        `(=> org.opentest4j.AssertionFailedError.*){${failed}} ${passed} tests successful.* ${failed} tests failed`,
        's',
      ),
  },
  'C#': {
    files: (tests) => ({
      'Steps.cs': `using System; using NUnit.Framework; using SecureMag;
        public class Steps { ${tests
          .map(
            ({ options, gateway, steps }, at) => `[Test] public void Test${at}() {
              // A culture whose numbers are not JSON's.
              System.Threading.Thread.CurrentThread.CurrentCulture = new System.Globalization.CultureInfo("de-DE");
              using (var reader = new SecureMagReader(${csharp(options)}, Console.WriteLine))
              ${gateway ? `using (var gateway = new SecureMagGateway(${csharp(gateway)}, Console.WriteLine))` : ''} {
                ${statements(
                  steps,
                  (target, name, args) => `${target}.${pascalCase(name)}(${args.map(csharp)})`,
                  (call) => `Console.WriteLine("\\nANSWER " + ${call})`,
                ).join('\n')}
              }
            }`,
          )
          .join('\n')} }`,
    }),
    build: 'mcs -target:library -warnaserror -langversion:6 -pkg:nunit Steps.cs SecureMag*.cs',
    run: 'env LC_ALL=C.UTF-8 nunit-console Steps.dll',
    summary: (passed, failed) => new RegExp(`Tests run: ${passed + failed}, Errors: 0, Failures: ${failed},`),
  },
};

export const answersIn = (output) => [...output.matchAll(/^ANSWER (.*)\n/gm)].map(([, json]) => JSON.parse(json));
