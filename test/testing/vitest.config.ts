export default { test: { include: ['test/testing/failing.vitest.ts'] } };
