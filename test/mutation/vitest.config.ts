import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

const killedAt = new Map();

/** A run ends at its first failure, and neighbouring mutants mostly fall to the same file. */
class LastKillerFirst extends BaseSequencer {
  async sort(files) {
    const last = ({ moduleId }) =>
      this.ctx.cache.getFileTestResults(`:${moduleId.slice(this.ctx.config.root.length + 1)}`);
    for (const file of files) if (last(file)?.failed) killedAt.set(file.moduleId, performance.now());
    const rank = ({ moduleId }) => killedAt.get(moduleId) ?? (moduleId.includes('/protocol/') ? 1 : 0);
    return files.toSorted((left, right) => rank(right) - rank(left));
  }
}

export default defineConfig({
  test: {
    include: [
      'test/{protocol,reader,line}/**/*.test.ts',
      'test/scenario/library.test.ts',
      'test/docs/generated.test.ts',
    ],
    testTimeout: 30_000,
    isolate: false,
    sequence: { sequencer: LastKillerFirst },
  },
});
