const WHOLE = 'import { z } from "zod";';

/**
 * @hono/zod-openapi hands all of zod to a function that uses one class of it. That would keep every part of zod, and
 * its messages in sixty languages, in the code that each start loads.
 */
export const pruneZod = {
  name: 'prune-zod',
  transform: {
    filter: { id: /@hono\/zod-openapi\// },
    handler(code) {
      if (!code.includes(WHOLE)) throw new Error(`@hono/zod-openapi has no line ${WHOLE} to prune. Fix prune-zod.mjs.`);
      return code.replace(WHOLE, 'import { ZodType } from "zod"; const z = { ZodType };');
    },
  },
};
