// node-hid's native code counts its arguments and converts none of them.

export type ReportData = readonly number[] | Uint8Array;

export function demand(condition: unknown, failure: string): asserts condition {
  if (!condition) throw new TypeError(failure);
}

export function areNumbers(values: unknown[], count: number): values is number[] {
  return values.length === count && values.every((value) => typeof value === 'number');
}

/** Takes a typed array of any realm. */
export function reportData(values: unknown[], miscounted: string): Buffer {
  const [data] = values;
  demand(values.length === 1, miscounted);
  if (ArrayBuffer.isView(data)) return Buffer.from(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
  demand(Array.isArray(data), 'unexpected data to send, expecting an array or buffer');
  demand(areNumbers([...data], data.length), 'unexpected array element in array to send, expecting only integers');
  return Buffer.from(data);
}

export function featureRequest(values: unknown[], empty: string): [reportId: number, length: number] {
  demand(areNumbers(values, 2), 'need report ID and length parameters in getFeatureReport');
  const [reportId = 0, length = 0] = values;
  demand((length | 0) > 0, empty);
  return [reportId & 0xff, length | 0];
}

/** node-hid's types ask for a boolean, which its code refuses. */
export function blockingMode(values: unknown[]): boolean {
  demand(values.length === 1, 'Expecting a 1 to enable, 0 to disable as the first argument.');
  demand(typeof values[0] === 'number', 'A number was expected');
  return (values[0] | 0) !== 0;
}

export type Address =
  | [path: string, options?: object]
  | [vendorId: number, productId: number, options?: object]
  | [vendorId: number, productId: number, serialNumber: string, options?: object];

interface Wanted {
  matches(info: { path: string; vendorId: number; productId: number }): boolean;
  options: { nonExclusive?: unknown } | undefined;
  failure: string;
}

export function parseAddress(address: unknown[], missing: string): Wanted {
  demand(address.length > 0, missing);
  const last = address.at(-1);
  const options = address.length > 1 && last !== null && typeof last === 'object' ? last : undefined;
  const given = options ? address.slice(0, -1) : address;
  const [path, , serialNumber] = given;
  if (given.length === 1) {
    demand(typeof path === 'string', 'Device path must be a string');
    return { matches: (info) => info.path === path, options, failure: `cannot open device with path ${path}` };
  }
  const ids = given.slice(0, 2);
  demand(areNumbers(ids, 2), 'VendorId and ProductId must be integers');
  demand(given.length === 2 || typeof serialNumber === 'string', 'Serial must be a string');
  const [vendor = 0, product = 0] = ids;
  return {
    // The reader has no serial number on USB. Here 0 is an ID like any other.
    matches: ({ vendorId, productId }) => vendorId === vendor && productId === product && !serialNumber,
    options,
    failure: `cannot open device with vendor id 0x${vendor.toString(16)} and product id 0x${product.toString(16)}`,
  };
}
