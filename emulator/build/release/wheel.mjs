// A wheel is a zip file with three small files of metadata, so making one needs no Python.
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { fileOf, under } from './archives.mjs';

const PACKAGE = 'securemag_emulator';
const SOURCE = `emulator/testing/python/${PACKAGE}`;
const ENTRY_POINTS = `[console_scripts]
securemag = ${PACKAGE}.__main__:main

[pytest11]
securemag = ${PACKAGE}.plugin
`;

const tagOf = ({ wheelTag }) => `py3-none-${wheelTag}`;
export const wheelName = (version, platform) => `${PACKAGE}-${version}-${tagOf(platform)}.whl`;

const metadataOf = ({ name, version, description, license }) => `Metadata-Version: 2.1
Name: ${name}
Version: ${version}
Summary: ${description}
License: ${license}
Requires-Python: >=3.9
Classifier: Framework :: Pytest
Classifier: Typing :: Typed
`;

const recordOf = ({ path, data }) =>
  `"${path}",sha256=${createHash('sha256').update(data).digest('base64url')},${data.length}\n`;

export function wheelFiles(manifest, platform, engine) {
  const info = `${PACKAGE}-${manifest.version}.dist-info`;
  const sources = readdirSync(SOURCE)
    .filter((name) => /\.(py|typed)$/.test(name))
    .sort()
    .map((name) => fileOf(name, readFileSync(`${SOURCE}/${name}`)));
  // pytest could take the examples in the docs for the user's own tests.
  const running = engine.filter(({ path }) => !/^(docs|emulator)\//.test(path));
  const files = [
    ...under(PACKAGE, [...sources, ...under('engine', running)]),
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
