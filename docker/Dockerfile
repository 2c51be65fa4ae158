# From the repository's root: docker build -f docker/Dockerfile -t ogive:0.1.0 .

# Any image with Node, npm and a shell will do.
ARG BASE_IMAGE=docker.io/library/node:26-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM ${BASE_IMAGE}
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY package.json openapi.yaml LICENSE docker/healthcheck.js ./
# /spill is open to any user, so that a platform may choose the user id. Spill files are private.
RUN ln -s /app/dist/cli/main.js /usr/local/bin/ogive && mkdir -m 1777 /spill

# On this host the server needs OGIVE_TOKEN, OGIVE_TOKEN_FILE or OGIVE_ALLOW_ANONYMOUS to start.
ENV NODE_ENV=production OGIVE_HOST=0.0.0.0 OGIVE_SPILL_DIR=/spill
USER 1000:1000
VOLUME /spill
EXPOSE 7420
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s CMD ["node", "/app/healthcheck.js"]
ENTRYPOINT ["ogive"]
CMD ["serve"]
