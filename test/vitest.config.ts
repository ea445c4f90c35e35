import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const root = fileURLToPath(new URL('..', import.meta.url));
const project = (name, include, more = {}) => ({
  test: { name, root, include, testTimeout: 60_000, hookTimeout: 60_000, ...more },
});

export default defineConfig({
  test: {
    root,
    globalSetup: 'test/build-first.ts',
    // Many tests wait for a process or a port, so one more worker than cores keeps the cores busy.
    maxWorkers: availableParallelism() + 1,
    projects: [
      project('quick', ['test/**/*.test.ts', 'docs/examples/*.test.ts']),
      // These need only Node, but take too long to be quick tests.
      project('long', ['test/**/*.system.ts'], { exclude: ['test/system/**'] }),
      // These need Debian packages, and a machine to themselves.
      project('system', ['test/system/*.system.ts'], {
        testTimeout: 300_000,
        hookTimeout: 600_000,
        fileParallelism: false,
      }),
      project('slow', ['test/slow/*.slow.ts'], { testTimeout: 900_000 }),
    ],
  },
});
