import.meta.glob(['../{protocol,reader,line}/*.test.ts', '../scenario/library.test.ts', '../docs/generated.test.ts'], {
  eager: true,
});
