/** The options of `decode`, which the client takes too. They are apart, so that naming them does not load the decoder. */
export const DECODE_OPTIONS = {
  bdk: 1,
  ipek: 1,
  ksn: 1,
  keyVariant: 1,
  interface: 1,
  layout: 1,
  capsLock: 1,
  scanSet: 1,
  passedOver: 1,
} as const;
