import { readFileSync } from 'node:fs';

const { dependencies, optionalDependencies, peerDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

/** What npm installs beside us, or the user does. Every other package is bundled. */
export const INSTALLED = Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies });

/** The source of each entry point, by its name in dist/. */
export const ENTRIES = {
  index: 'emulator/index.ts',
  fuzz: 'emulator/fuzz/index.ts',
  machine: 'emulator/machine.ts',
  vitest: 'emulator/testing/vitest.ts',
  playwright: 'emulator/testing/playwright.ts',
};
