# From the repository's root: docker build -f deploy/Dockerfile -t continuity-kernel .
FROM node:22-bookworm AS build
WORKDIR /app
COPY . .
RUN npm ci --include=dev --no-audit --no-fund && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist/apps/console dist/apps/console
COPY --from=build /app/dist/bin dist/bin
COPY --from=build /app/policies policies
RUN ln -s /app/dist/bin/ck.js /usr/local/bin/ck \
  && install -d -o node -g node -m 700 /data /data/keys
ENV NODE_ENV=production CK_DATA=/data CK_HOST=0.0.0.0
# The image's `node` user, by number so that Kubernetes can check runAsNonRoot.
USER 1000:1000
EXPOSE 7420
HEALTHCHECK CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.CK_PORT || 7420}/health/live`).then((r) => process.exit(r.ok ? 0 : 1))"]
ENTRYPOINT ["ck"]
# A login link would make an admin of whoever reads the container's log. `ck console` prints one.
CMD ["serve", "--no-login"]
