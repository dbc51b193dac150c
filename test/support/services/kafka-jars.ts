import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run } from './child-server.js';

export const KAFKA_VERSION = '4.2.0';

const CACHE = fileURLToPath(new URL('../../../.cache', import.meta.url));
const JARS = join(CACHE, `kafka-${KAFKA_VERSION}`);

// The broker brings no logger, and without one it would fail in silence.
const POM = `<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>test</groupId><artifactId>kafka-broker</artifactId><version>1</version><packaging>pom</packaging>
  <dependencies>
    <dependency>
      <groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>${KAFKA_VERSION}</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version>
    </dependency>
  </dependencies>
</project>`;

export const hasKafkaJars = () => existsSync(JARS);

/**
 * The folder with the broker's jars, which Maven fetches on first use. Each caller works apart, down to its
 * Maven repository, and publishes by one rename, so two that start at once need no lock.
 */
export async function kafkaJars(): Promise<string> {
  if (hasKafkaJars()) return JARS;
  mkdirSync(CACHE, { recursive: true });
  const work = mkdtempSync(join(CACHE, 'fetching-kafka-'));
  try {
    writeFileSync(join(work, 'pom.xml'), POM);
    const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';
    const places = [
      `-Dmaven.repo.local=${join(work, 'repository')}`,
      `-DoutputDirectory=${join(work, 'jars')}`,
    ];
    await run('mvn', ['--batch-mode', '--quiet', goal, '-DincludeScope=runtime', ...places], { cwd: work });
    renameSync(join(work, 'jars'), JARS);
  } catch (error) {
    if (!hasKafkaJars()) throw error;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
  return JARS;
}
