FROM node:24-slim
# Install what your handlers run here, for example:
# RUN apt-get update && apt-get install -y --no-install-recommends ffmpeg python3
ENV NODE_ENV=production
WORKDIR /app

# vendor/ holds Stonyx Relay. A local package of your own must be in there too, as "npm pack" makes it.
COPY package*.json ./
COPY vendor vendor
# This follows package-lock.json, but IGNORES pnpm-lock.yaml and yarn.lock: with only one of those, it takes the
# newest versions that package.json allows. To follow one, copy it above and install with pnpm or Yarn here.
# An audit would send private names to the registry.
RUN npm install --omit=dev --no-audit --no-fund

# .dockerignore keeps .env out. Give the container its secrets when you run it.
COPY --chown=node:node . .
# A new volume takes its owner from this folder.
RUN mkdir -p data logs && chown node:node . data logs
USER node
VOLUME /app/data

# To reach /metrics from outside, publish this port and set SOCKET_OPERATIONS_HOST=0.0.0.0, as compose.yaml does.
ENV SOCKET_OPERATIONS_PORT=9464
EXPOSE 2667
HEALTHCHECK --interval=30s --timeout=10s --start-period=2m CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.SOCKET_OPERATIONS_PORT}/readyz`).then(({ ok }) => process.exit(ok ? 0 : 1), () => process.exit(1))"]

# With no npm or shell in between, SIGTERM reaches Node, which finishes its jobs.
CMD ["node", "node_modules/stonyx/bin/stonyx.js", "serve"]
