# "docker compose up -d --build" runs the bot. Add "--profile worker" before "up" for a worker beside it.
services:
  bot:
    build: .
    env_file: .env
    environment:
      # The container listens on all of its own addresses. What .env says applies to "ports" instead.
      SOCKET_HOST: 0.0.0.0
      SOCKET_PORT: 2667
    ports:
      - ${SOCKET_HOST:-0.0.0.0}:${SOCKET_PORT:-2667}:2667
    volumes:
      - data:/app/data
    init: true
    restart: unless-stopped
    # Keep this 10 seconds above STONYX_SHUTDOWN_TIMEOUT, so that running jobs can finish.
    stop_grace_period: 40s

  worker:
    profiles: [worker]
    build: .
    command: [node, node_modules/stonyx/bin/stonyx.js, worker]
    # There is no env_file, because a worker must not get the bot's token.
    environment:
      SOCKET_ADDRESS: ws://bot:2667
      SOCKET_AUTH_KEY: ${SOCKET_AUTH_KEY}
      SOCKET_PROTOCOL: 2
      SOCKET_NAME: container
    # A worker has no port to ask.
    healthcheck:
      disable: true
    init: true
    restart: unless-stopped
    stop_grace_period: 40s

volumes:
  data:
