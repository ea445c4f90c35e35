const { bun, deno, node } = process.versions;

/** Bun and Deno run Node's programs, and give a Node version too. */
export const RUNTIME = { name: (bun && 'Bun') || (deno && 'Deno') || 'Node', version: bun ?? deno ?? node };
