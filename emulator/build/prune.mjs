/** Lines with which a bundled package loads what we never use, and what stands in their place. */
const PRUNED = {
  // It uses one class of zod, but would keep every part, and the messages in sixty languages.
  '@hono/zod-openapi/dist/index.mjs': [
    'import { z } from "zod";',
    'import { ZodType } from "zod"; const z = { ZodType };',
  ],
  // We serve no HTTP/2, whose module loads all of TLS.
  '@hono/node-server/dist/index.mjs': [
    'import { Http2ServerRequest, constants } from "node:http2";',
    'class Http2ServerRequest {} const constants = {};',
  ],
  // None of our commands is a program of its own.
  'commander/lib/command.js': ["const childProcess = require('node:child_process');", ''],
};

export const prune = {
  name: 'prune',
  transform(code, id) {
    const [line, replacement] = PRUNED[id.replaceAll('\\', '/').split('/node_modules/').at(-1)] ?? [];
    if (line && !code.includes(line)) throw new Error(`${id} has no line ${line} to prune. Fix prune.mjs.`);
    return line && code.replace(line, replacement);
  },
};
