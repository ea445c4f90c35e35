import type { Exchange } from './messages.ts';

// These run in a page or a worker, so they can use nothing from their module.

/** A worker's calls wait until the DevTools protocol has given it the function `name`. Only `collect` has an answer. */
export function workerExchange(name: string): Exchange {
  const ready = new Promise((resolve) =>
    name in globalThis ? resolve(0) : Reflect.set(globalThis, `${name}Ready`, resolve),
  );
  return async (message) => {
    await ready;
    return new Promise((resolve) => {
      if (message.action === 'collect') Reflect.set(globalThis, `${name}Answer`, resolve);
      Reflect.get(globalThis, name)(JSON.stringify(message));
    });
  };
}

/** Puts a script ahead of a worker's source, which stays as strict as it was. */
export function prefixed(script: string, source: string): string {
  const code = source.replace(/^\ufeff/, '').replace(/^#!/, '//');
  const blank = /\s+|\/\/.*|\/\*[\s\S]*?\*\//y;
  let start = 0;
  while (blank.test(code)) start = blank.lastIndex;
  const strict = /^['"]use strict['"]/.test(code.slice(start, start + 12));
  return `${strict ? "'use strict';" : ''}${script};${code}`;
}

/** A worker that is made from a Blob has no request to intercept, so it gets a Blob with the script ahead. */
export function equipBlobWorkers(api: string, script: string, prefix: typeof prefixed): void {
  // The latest attachment's wrapper is the outermost, and the only one that acts.
  const latest = Symbol.for(`securemag-emulator.${api}`);
  Reflect.set(globalThis, latest, script);
  const withScript = (address: string): string => {
    if (Reflect.get(globalThis, latest) !== script) return address;
    try {
      const request = new XMLHttpRequest();
      request.open('GET', address, false);
      request.send();
      return URL.createObjectURL(new Blob([prefix(script, request.responseText)], { type: 'text/javascript' }));
    } catch {
      return address;
    }
  };
  globalThis.Worker = new Proxy(Worker, {
    construct(target, values, newTarget) {
      if (`${values[0]}`.startsWith('blob:')) values[0] = withScript(`${values[0]}`);
      return Reflect.construct(target, values, newTarget);
    },
  });
}
