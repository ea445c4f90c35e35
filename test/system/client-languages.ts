// One test program, written in each client's language. A step is a call, as [operation, ...arguments].
import { JAVAC, JUNIT } from './release.ts';

const snakeCase = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
const pascalCase = (name) => name[0].toUpperCase() + name.slice(1);
const isMap = (value) => typeof value === 'object' && !Buffer.isBuffer(value);
const pairs = (map, write) => Object.entries(map).map(write).join(', ');
/** In ASCII, so that no compiler has to guess the file's encoding. */
const literal = (value) =>
  JSON.stringify(value).replace(/[^\x00-\x7e]/g, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`);

function python(value) {
  if (Buffer.isBuffer(value)) return `bytes([${value.join()}])`;
  if (isMap(value)) return pairs(value, ([name, each]) => `${snakeCase(name)}=${python(each)}`);
  return typeof value === 'boolean' ? pascalCase(`${value}`) : literal(value);
}

function java(value) {
  if (Buffer.isBuffer(value)) return `new byte[] {${new Int8Array(value).join()}}`;
  return isMap(value) ? `Map.of(${pairs(value, ([name, each]) => `"${name}", ${java(each)}`)})` : literal(value);
}

function csharp(value) {
  if (Buffer.isBuffer(value)) return `new byte[] {${value.join()}}`;
  return isMap(value) ? `new { ${pairs(value, ([name, each]) => `${name} = ${csharp(each)}`)} }` : literal(value);
}

/**
 * `files` takes tests as `{ options, steps }`. Each test prints every answer as JSON after "ANSWER ".
 * `run` runs them, after `build`.
 */
export const LANGUAGES = {
  Python: {
    files: (tests) => ({
      'test_steps.py': `import json, pytest\n${tests
        .map(
          ({ options, steps }, at) => `
@pytest.mark.securemag(${python(options)})
def test_${at}(securemag_reader):
${steps.map(([name, ...args]) => `    print("\\nANSWER", json.dumps(securemag_reader.${snakeCase(name)}(${args.map(python)})), flush=True)`).join('\n')}`,
        )
        .join('\n')}`,
    }),
    build: 'true',
    run: 'venv/bin/python -B -m pytest --capture=no --tb=short test_steps.py',
  },
  Java: {
    files: (tests) => ({
      'Steps.java': `import java.util.Map;
        import org.junit.jupiter.api.*;
        import org.junit.jupiter.api.extension.RegisterExtension;
        import securemag.SecureMagExtension;
        @TestClassOrder(ClassOrderer.ClassName.class) class Steps { ${tests
          .map(
            ({ options, steps }, at) => `@Nested class Test${at} {
              @RegisterExtension final SecureMagExtension reader = new SecureMagExtension(${java(options)});
              @Test void steps() {
                ${steps.map(([name, ...args]) => `System.out.println("ANSWER " + reader.${name}(${args.map(java)}));`).join('\n')}
              }
            }`,
          )
          .join('\n')} }`,
    }),
    build: `rm -f out/Steps*; ${JAVAC} -cp junit.jar:out -sourcepath src/test/java -d out Steps.java`,
    run: `env LC_ALL=C.UTF-8 ${JUNIT} --select-class Steps`,
  },
  'C#': {
    files: (tests) => ({
      'Steps.cs': `using System; using NUnit.Framework; using SecureMag;
        public class Steps { ${tests
          .map(
            ({ options, steps }, at) => `[Test] public void Test${at}() {
              // A culture whose numbers are not JSON's.
              System.Threading.Thread.CurrentThread.CurrentCulture = new System.Globalization.CultureInfo("de-DE");
              using (var reader = new SecureMagReader(${csharp(options)}, Console.WriteLine)) {
                ${steps.map(([name, ...args]) => `Console.WriteLine("\\nANSWER " + reader.${pascalCase(name)}(${args.map(csharp)}));`).join('\n')}
              }
            }`,
          )
          .join('\n')} }`,
    }),
    build: 'mcs -target:library -warnaserror -langversion:6 -pkg:nunit Steps.cs SecureMagReader.cs',
    run: 'env LC_ALL=C.UTF-8 nunit-console Steps.dll',
  },
};

export const answersIn = (output) => [...output.matchAll(/^ANSWER (.*)\n/gm)].map(([, json]) => JSON.parse(json));
