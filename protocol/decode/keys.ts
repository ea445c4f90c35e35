export * from '../host/keys.ts';
