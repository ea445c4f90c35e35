export { bankCards, cards, damage } from './card-arbitraries.ts';
export { commandSequences, malformedFrames } from './command-arbitraries.ts';
export { chunkings, faults } from './line-arbitraries.ts';
export { ksns, settings } from './reader-arbitraries.ts';
export { type SwipeSample, swipes } from './swipe-arbitrary.ts';
