import type { Reader } from '../reader/types.ts';

export function keepTraffic(reader: Reader): () => string {
  return () => reader.traffic();
}
