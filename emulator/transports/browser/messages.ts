/** One plugging-in of the reader. A page keeps one object for each `id`. */
export interface Identity {
  id: number;
}

/** What a frame or a worker hears from the reader, in the order that it happened. Bytes travel as Latin-1 text. */
export type PageEvent =
  | { type: 'result'; call: number; value: unknown }
  | { type: 'data'; bytes: string }
  | { type: 'lost' | 'forgotten' }
  | { type: 'connect' | 'disconnect'; device: Identity };

export interface PageCall {
  /** Names the frame or worker. */
  client: string;
  action: string;
  call?: number;
  value?: unknown;
}

/** Only the action `collect` gives anything: the next events. */
export type Exchange = (message: PageCall) => Promise<PageEvent[] | undefined>;

export type Api = 'serial' | 'hid';

export interface ShimSettings {
  api: Api;
  /** Starts the names of the shim's globals. */
  name: string;
  /** Whether a platform was named, which brings Chromium's habits after an unplug. */
  exact: boolean;
  /** There is no device. The shim only says why, and gives way to one that the page has already. */
  standby: boolean;
}
