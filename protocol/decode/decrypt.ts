export { ipekFor } from '../host/keys.ts';
