// The tests that may kill a mutant. Each file is evaluated only when it is asked for.
export const files = import.meta.glob([
  '../{protocol,decoder,firmware,faults,journal,reader,line,client,scenario,files}/**/*.{test,system}.ts',
  '../transports/{contract,streams,serialport,node-hid,rfc2217,usbip}.test.ts',
  '../docs/generated.test.ts',
]);
