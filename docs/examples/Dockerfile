# Put securemag-emulator-VERSION.tgz, from a release, beside this file, and build there.
ARG BASE=node:22-slim
FROM ${BASE}

WORKDIR /opt/securemag
COPY securemag-emulator-*.tgz ./package.tgz
RUN npm install --no-audit --no-fund ./package.tgz

USER node
EXPOSE 7811 7813
HEALTHCHECK --interval=5s --start-period=10s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:7813/api/health').then(({ ok }) => process.exit(ok ? 0 : 1))"]

# On this address the emulator will not start without SECUREMAG_TOKEN. Give that at run time, not in the image.
ENTRYPOINT ["node_modules/.bin/securemag", "serve", "--host", "0.0.0.0", "--tcp", "7811", "--http", "7813"]
