import { test } from 'securemag-emulator/vitest';
import { expect } from 'vitest';

test('fails on purpose', ({ reader }) => expect(reader.send('52 7E')).toHaveLength(1));
