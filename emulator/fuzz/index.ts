export { type PageOptions, pageHost } from './adapters/page.ts';
export { type ProgramOptions, programHost } from './adapters/program.ts';
export { bankCards, cards, damage } from './card-arbitraries.ts';
export { commandSequences, malformedFrames } from './command-arbitraries.ts';
export { chunkings, faults } from './line-arbitraries.ts';
export { fuzzHost, listCases } from './pos/fuzz-host.ts';
export type { FuzzOptions, FuzzSummary, HostUnderTest, Trouble } from './pos/types.ts';
export { ksns, settings } from './reader-arbitraries.ts';
export { type SwipeSample, swipes } from './swipe-arbitrary.ts';
