// maven/ is a Maven repository with securemag:securemag-junit and securemag:securemag-engine.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileOf, under } from './archives.mjs';
import { filesIn, inTemporaryFolder, probe, run } from './tools.mjs';

const CLIENT = 'securemag-junit';
const ENGINE = 'securemag-engine';
/** JUnit is `provided`, so that a project keeps the JUnit that it has. */
const CLIENT_BUILD = `  <properties>
    <maven.compiler.release>8</maven.compiler.release>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
  </properties>
  <dependencies>
    <dependency>
      <groupId>org.junit.jupiter</groupId> <artifactId>junit-jupiter-api</artifactId> <version>5.14.5</version>
      <scope>provided</scope>
    </dependency>
  </dependencies>
  <build><sourceDirectory>.</sourceDirectory></build>
`;
const COMPILE = 'mvn --batch-mode --quiet org.apache.maven.plugins:maven-compiler-plugin:3.14.1:compile';

const pathOf = (artifact, { version }, ending) =>
  `maven/securemag/${artifact}/${version}/${artifact}-${version}${ending}`;

const pomOf = (artifact, { version, description, license }, more = '') =>
  `<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>securemag</groupId> <artifactId>${artifact}</artifactId> <version>${version}</version>
  <description>${description}</description>
  <licenses><license><name>${license}</name></license></licenses>
${more}</project>
`;

const metadata = (module) =>
  under('META-INF', [
    fileOf('MANIFEST.MF', `Manifest-Version: 1.0\r\nAutomatic-Module-Name: ${module}\r\n`),
    fileOf('LICENSE', readFileSync('LICENSE')),
  ]);

/** Gives null where Maven is missing. */
export async function mavenClient(manifest) {
  if (!probe('mvn --version').includes('Apache Maven')) return null;
  const pom = pomOf(CLIENT, manifest, CLIENT_BUILD);
  const sources = filesIn('emulator/testing/java', /\.java$/);
  const classes = await inTemporaryFolder([fileOf('pom.xml', pom), ...sources], (folder) => {
    run(COMPILE, folder);
    return filesIn(join(folder, 'target/classes/securemag'), /\.class$/);
  });
  const jar = (files) => () => [...metadata('securemag'), ...under('securemag', files)];
  return [
    { path: pathOf(CLIENT, manifest, '.pom'), text: pom },
    { path: pathOf(CLIENT, manifest, '.jar'), files: jar(classes) },
    { path: pathOf(CLIENT, manifest, '-sources.jar'), files: jar(sources) },
    { path: pathOf(ENGINE, manifest, '.pom'), text: pomOf(ENGINE, manifest) },
  ];
}

/** The Java client unpacks the files that `index` lists. Its first line names their folder, and changes with them. */
export const mavenEngine = (manifest, name) => ({
  path: pathOf(ENGINE, manifest, `-${name}.jar`),
  files(engine) {
    const hash = engine.reduce((all, { path, data }) => all.update(path).update(data), createHash('sha256'));
    const index = [`${manifest.version}-${hash.digest('hex').slice(0, 12)}`, ...engine.map(({ path }) => path)];
    return [
      ...metadata(`securemag.engine.${name.replace('-', '.')}`),
      ...under(`${ENGINE}/${name}`, [fileOf('index', index.join('\n')), ...engine]),
    ];
  },
});
