import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { FIRMWARES } from '../../protocol/firmware-versions.ts';

it("keeps the versions' names in the table of versions, and in the self-fuzzer's own facts", () => {
  const sources = ['protocol', 'emulator'].flatMap((folder) =>
    readdirSync(folder, { recursive: true })
      .filter((name) => /\.tsx?$/.test(name))
      .map((name) => `${folder}/${name.replaceAll('\\', '/')}`),
  );
  const naming = sources.filter((path) => FIRMWARES.some((name) => readFileSync(path, 'utf8').includes(`'${name}'`)));
  expect(naming).toEqual(['protocol/firmware-versions.ts', 'emulator/fuzz/self/model.ts']);
});
