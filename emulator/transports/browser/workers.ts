import { EventEmitter } from 'node:events';
import { type DevicePage, type DevToolsSession, runInFrames } from './driver.ts';
import type { Exchange, PageCall } from './messages.ts';
import { equipBlobWorkers, prefixed, workerExchange } from './worker-scripts.ts';

// Neither Playwright nor Puppeteer runs a script in a worker before the worker's own, and both start a worker without
// waiting for another session. So the shim is put ahead of the worker's source as that loads, which leaves its address
// and the content security policy alone, and the DevTools protocol carries its calls.

type Target = Pick<DevToolsSession, 'send' | 'on'>;

interface WorkerSetup {
  api: string;
  /** The name of the function through which a worker calls out. */
  name: string;
  /** Gives the script that installs the shim, from the source of the worker's `Exchange`. */
  script(exchange: string): string;
  exchange: Exchange;
}

interface PausedResponse {
  requestId: string;
  networkId?: string;
  responseStatusCode?: number;
  responseHeaders?: { name: string; value: string }[];
}

const ignore = (): void => undefined;

function scriptOf({ name, script }: WorkerSetup): string {
  return `if (globalThis.DedicatedWorkerGlobalScope) { ${script(`(${workerExchange})(${JSON.stringify(name)})`)} }`;
}

/** A session within another, because Playwright gives no access to the sessions that a user's own session attaches. */
function childOf(parent: Target, sessionId: string, events: EventEmitter): Target {
  let lastId = 0;
  return {
    on: (event, listener) => events.on(event, listener as never),
    async send(method, params) {
      const id = ++lastId;
      const answer = new Promise((resolve) => events.once(`${id}`, resolve));
      await parent.send('Target.sendMessageToTarget', { sessionId, message: JSON.stringify({ id, method, params }) });
      return answer;
    },
  };
}

function connect(worker: Target, setup: WorkerSetup): void {
  const { name, exchange } = setup;
  const evaluate = (expression: string): unknown => worker.send('Runtime.evaluate', { expression }).catch(ignore);
  let client: string | undefined;
  worker.on('Runtime.bindingCalled', async (called: { name: string; payload: string }) => {
    if (called.name !== name) return;
    const message: PageCall = JSON.parse(called.payload);
    client = message.client;
    const events = await exchange(message);
    if (events) evaluate(`${name}Answer(${JSON.stringify(events)})`);
  });
  worker.on('gone', () => client && exchange({ client, action: 'leave' }));
  worker.send('Runtime.addBinding', { name }).catch(ignore);
  // A worker whose source was not seen, such as one that was running already, gets the shim now.
  evaluate(`${scriptOf(setup)}; globalThis.${name}Ready?.()`);
}

async function prefixResponse(frame: Target, paused: PausedResponse, setup: WorkerSetup): Promise<void> {
  const { requestId, networkId = '', responseStatusCode, responseHeaders = [] } = paused;
  const isScript = responseHeaders.some(({ name, value }) =>
    /^content-type:.*(java|ecma)script/i.test(`${name}:${value}`),
  );
  // The request for a worker's own script has the worker's token as its ID.
  if (responseStatusCode !== 200 || !isScript || !/^[\dA-F]{32}$/.test(networkId)) {
    await frame.send('Fetch.continueRequest', { requestId });
    return;
  }
  const { body, base64Encoded } = (await frame.send('Fetch.getResponseBody', { requestId })) as Record<string, string>;
  const source = Buffer.from(body ?? '', base64Encoded ? 'base64' : 'utf8').toString();
  await frame.send('Fetch.fulfillRequest', {
    requestId,
    responseCode: 200,
    responseHeaders: responseHeaders.filter(({ name }) => !/^content-(length|encoding)$/i.test(name)),
    body: Buffer.from(prefixed(scriptOf(setup), source)).toString('base64'),
  });
}

/** Follows the workers of a frame or a worker, and its frames of other sites, which have sessions of their own. */
function follow(target: Target, isFrame: boolean, setup: WorkerSetup): Promise<unknown> {
  const children = new Map<string, EventEmitter>();
  const remove = (sessionId: string): void => {
    children.get(sessionId)?.emit('gone');
    children.delete(sessionId);
  };
  target.on('Target.receivedMessageFromTarget', ({ sessionId, message }: { sessionId: string; message: string }) => {
    const { id, result, method, params } = JSON.parse(message);
    children.get(sessionId)?.emit(method ?? `${id}`, params ?? result);
  });
  target.on('Target.detachedFromTarget', ({ sessionId }: { sessionId: string }) => remove(sessionId));
  target.on('gone', () => [...children.keys()].map(remove));
  target.on('Target.attachedToTarget', (attached: { sessionId: string; targetInfo: { type: string } }) => {
    const events = new EventEmitter();
    children.set(attached.sessionId, events);
    const child = childOf(target, attached.sessionId, events);
    const isWorker = attached.targetInfo.type === 'worker';
    if (isWorker) connect(child, setup);
    // A target takes its messages in order, and some get no answer until it runs.
    follow(child, !isWorker, setup).catch(ignore);
    child.send('Runtime.runIfWaitingForDebugger').catch(ignore);
  });
  target.on('Fetch.requestPaused', (paused: PausedResponse) =>
    prefixResponse(target, paused, setup)
      .catch(() => target.send('Fetch.continueRequest', { requestId: paused.requestId }))
      .catch(ignore),
  );
  const filter = [{ type: 'worker' }, { type: 'iframe' }];
  return Promise.all([
    isFrame && target.send('Fetch.enable', { patterns: [{ resourceType: 'Other', requestStage: 'Response' }] }),
    target.send('Target.setAutoAttach', { autoAttach: true, waitForDebuggerOnStart: true, flatten: false, filter }),
  ]);
}

/** Installs the shim in each of the page's dedicated workers. */
export async function equipWorkers(page: DevicePage, session: DevToolsSession, setup: WorkerSetup): Promise<void> {
  const values = [JSON.stringify(setup.api), JSON.stringify(scriptOf(setup)), prefixed];
  await runInFrames(page, `(${equipBlobWorkers})(${values.join(', ')})`);
  await follow(session, true, setup);
}
