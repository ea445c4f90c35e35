import { expect } from '@playwright/test';
import { test } from 'securemag-emulator/playwright';

test.use({ readerOptions: { seed: 7 } });
test('fails on purpose', ({ reader }) => expect(reader.swipe({ track2: '1' }).sent).toBe(false));
