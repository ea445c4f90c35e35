// A wheel is a zip file with three small files of metadata, so making one needs no Python.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { fileOf, under } from './archives.mjs';
import { filesIn } from './tools.mjs';

const PACKAGE = 'securemag_emulator';
const SOURCE = `emulator/testing/python/${PACKAGE}`;
const ENTRY_POINTS = `[console_scripts]
securemag = ${PACKAGE}.__main__:main

[pytest11]
securemag = ${PACKAGE}.plugin
`;

const STAGES = { alpha: 'a', beta: 'b', rc: 'rc', dev: '.dev' };

/** Python spells 0.3.0-rc.1 as 0.3.0rc1, and pip refuses a wheel with any other name. */
function pythonVersion(version) {
  const [, release, stage, number] = /^(\d+\.\d+\.\d+)(?:-(alpha|beta|rc|dev)\.?(\d*))?$/.exec(version) ?? [];
  if (!release) throw new Error(`A wheel cannot have the version ${version}. Write it as 1.2.3 or 1.2.3-rc.1.`);
  return stage ? `${release}${STAGES[stage]}${Number(number)}` : release;
}

const tagOf = ({ wheelTag }) => `py3-none-${wheelTag}`;

const metadataOf = ({ name, version, description, license }) => `Metadata-Version: 2.1
Name: ${name}
Version: ${pythonVersion(version)}
Summary: ${description}
License: ${license}
Requires-Python: >=3.9
Classifier: Framework :: Pytest
Classifier: Typing :: Typed
`;

const recordOf = ({ path, data }) =>
  `"${path}",sha256=${createHash('sha256').update(data).digest('base64url')},${data.length}\n`;

function wheelFiles(manifest, platform, engine) {
  const info = `${PACKAGE}-${pythonVersion(manifest.version)}.dist-info`;
  const sources = filesIn(SOURCE, /\.(py|typed)$/);
  const files = [
    ...under(PACKAGE, [...sources, ...under('engine', engine)]),
    ...under(info, [
      fileOf('METADATA', metadataOf(manifest)),
      fileOf(
        'WHEEL',
        `Wheel-Version: 1.0\nGenerator: ${manifest.name}\nRoot-Is-Purelib: false\nTag: ${tagOf(platform)}\n`,
      ),
      fileOf('entry_points.txt', ENTRY_POINTS),
      fileOf('LICENSE', readFileSync('LICENSE')),
    ]),
  ];
  return [...files, fileOf(`${info}/RECORD`, `${files.map(recordOf).join('')}${info}/RECORD,,\n`)];
}

export const wheel = (manifest, platform) => ({
  path: `${PACKAGE}-${pythonVersion(manifest.version)}-${tagOf(platform)}.whl`,
  files: (engine) => wheelFiles(manifest, platform, engine),
});
