import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: [
      'test/{protocol,reader,line}/**/*.test.ts',
      'test/scenario/library.test.ts',
      'test/docs/generated.test.ts',
    ],
    testTimeout: 30_000,
  },
});
