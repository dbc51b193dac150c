import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { LOOPBACK } from './ports.js';
import type { Server } from './server.js';

/** Whether a Docker engine runs on this host. `CK_TEST_NO_DOCKER=1` has the tests do without it. */
export function hasDocker(): boolean {
  const { CK_TEST_NO_DOCKER, DOCKER_HOST } = process.env;
  if (CK_TEST_NO_DOCKER) return false;
  // A remote engine could not publish on our loopback.
  if (DOCKER_HOST)
    return DOCKER_HOST.startsWith('unix://') && existsSync(DOCKER_HOST.slice('unix://'.length));
  return ['/var/run/docker.sock', join(homedir(), '.docker/run/docker.sock')].some((path) =>
    existsSync(path),
  );
}

/** Starts `image` with one port published on loopback. The host port is fixed, so it outlasts a restart. */
export async function startContainerServer(
  image: string,
  port: { container: number; host: number },
  environment: Record<string, string>,
): Promise<Server> {
  const { GenericContainer } = await import('testcontainers');
  class LoopbackContainer extends GenericContainer {
    protected override async beforeContainerCreated() {
      this.hostConfig.PortBindings = {
        [`${port.container}/tcp`]: [{ HostIp: LOOPBACK, HostPort: String(port.host) }],
      };
    }
  }
  const container = await new LoopbackContainer(image)
    .withExposedPorts(port)
    .withEnvironment(environment)
    .start();
  return {
    lastWords: () => undefined,
    restart: () => container.restart(),
    stop: async () => void (await container.stop()),
  };
}
