# "docker compose up -d --build" runs the bot. Add "--profile worker" before "up" for a worker beside it.
# This file needs Compose 2.24 or later.
services:
  bot:
    build: .
    env_file: .env
    environment:
      # The container listens on all of its own addresses. What .env says applies to "ports" instead.
      SOCKET_HOST: 0.0.0.0
      SOCKET_PORT: 2667
      SOCKET_OPERATIONS_HOST: 0.0.0.0
      SOCKET_OPERATIONS_PORT: 9464
    ports:
      - ${SOCKET_HOST:-0.0.0.0}:${SOCKET_PORT:-2667}:2667
      # /metrics has no login, so by default only this machine and its containers reach it.
      - ${SOCKET_OPERATIONS_HOST:-127.0.0.1}:${SOCKET_OPERATIONS_PORT:-9464}:9464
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
    # Put your handlers' own variables, such as MODEL_URL, in .env.worker. In an address there, 127.0.0.1 is
    # the container itself. Never list .env here, because it holds the bot's secrets.
    env_file:
      - path: .env.worker
        required: false
    environment:
      # This outranks the file, so the token stays out even if it was copied there.
      DISCORD_TOKEN: ''
      SOCKET_ADDRESS: ws://bot:2667
      SOCKET_AUTH_KEY: ${SOCKET_AUTH_KEY}
      SOCKET_PROTOCOL: 2
      SOCKET_NAME: container
    # Only what handlers write in data/ outlives the container. The bot's volume holds secrets, so it is not shared.
    volumes:
      - worker-data:/app/data
    # A worker has no port to ask.
    healthcheck:
      disable: true
    init: true
    restart: unless-stopped
    stop_grace_period: 40s

volumes:
  data:
  worker-data:
