import { expect, it } from 'vitest';
import { MANUAL } from '../support.ts';
import { emptyProject } from './project.ts';

const CLIENT_USE = `
  import { client } from './client/client.gen';
  import { createReader, decode, getHealth, listReaders, removeReader, reset, streamEvents, swipe } from './client';

  declare const process: { env: Record<string, string | undefined> };
  async function main() {
    client.setConfig({ baseUrl: process.env.SECUREMAG_URL, throwOnError: true });
    const health = (await getHealth()).data?.status;
    const refused = (await listReaders({ throwOnError: false })).error?.code;
    client.setConfig({ auth: process.env.SECUREMAG_TOKEN });
    const path = { id: (await createReader({ body: { level: 3, tcp: 0 } })).data!.id };
    await swipe({ path, body: { card: 'amex' } });
    await reset({ path });
    const { stream } = await streamEvents({ path, query: { type: 'swipe' } });
    const body = ${JSON.stringify({ track1: MANUAL.track1, track2: MANUAL.track2, track3: MANUAL.track3 })};
    await swipe({ path, body });
    for await (const { bytes = '' } of stream) {
      const track2 = (await decode({ body: { data: bytes } })).data?.items[0].clear?.[1];
      console.log(JSON.stringify({ health, refused, bytes, track2 }));
      break;
    }
    await removeReader({ path });
    // @ts-expect-error: the generated types know the ciphers.
    void (() => createReader({ body: { cipher: 'des' } }));
  }
  void main();`;

const project = emptyProject(['@hey-api/openapi-ts@0.99.0', 'typescript@5.9.3'], { type: 'commonjs' });

it('works with a client that is generated from the OpenAPI document', async () => {
  project.write({ 'use.ts': CLIENT_USE });
  await project.sh(`securemag exec -- sh -c 'openapi-ts -i "$SECUREMAG_URL/api/openapi.json" -o client'`);
  await project.sh('tsc --strict --skipLibCheck --target es2022 --module commonjs --outDir built use.ts');
  expect(JSON.parse(await project.sh('securemag exec --token secret -- node built/use.js'))).toEqual({
    health: 'ok',
    refused: 'UNAUTHORIZED',
    bytes: MANUAL.swipes[0].frame,
    track2: MANUAL.track2,
  });
});
