# Ogive with a small pipeline beside it. From the repository's root:
#
#   export OGIVE_TOKEN=$(openssl rand -hex 16)
#   docker compose -f docker/compose.yaml up --build --exit-code-from pipeline

name: ogive

services:
  ogive:
    build: &build
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      OGIVE_TOKEN: ${OGIVE_TOKEN:?Set OGIVE_TOKEN to a secret of your choice}
    volumes:
      - spill:/spill
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # The pool's size and the memory budget follow these.
    cpus: 2
    mem_limit: 2g
    # Longer than OGIVE_GRACE_SECONDS, so that running jobs can finish.
    stop_grace_period: 30s

  # Replace this with your own. It borrows Ogive's image for Node and the TypeScript client.
  pipeline:
    build: *build
    entrypoint: [node, /app/pipeline.js]
    environment:
      OGIVE_URL: http://ogive:7420
      OGIVE_TOKEN: ${OGIVE_TOKEN}
    volumes:
      - ./pipeline.js:/app/pipeline.js:ro
    healthcheck:
      disable: true
    depends_on:
      ogive:
        condition: service_healthy

volumes:
  spill:
