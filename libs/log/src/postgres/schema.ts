import { codeOf, LogSetupError, newerFormatError } from '../errors.js';
import type { Connections } from './connections.js';

const FORMAT = 1;
/** The advisory lock by which writers take turns: "CKLG" and 1. */
const LOCK = `${0x434b4c47}, 1`;

/**
 * Positions are given out under a lock that lasts until the commit is visible, so they appear in order and
 * the feed cannot pass one that commits late. The procedure commits by itself: once the server has the call,
 * a client that stalls cannot keep the lock.
 *
 * The arguments list each append (stream, first revision, number of events) and then each event (id, type,
 * size). `bytes` is all the events' data end to end, since one bytea travels in binary and an array does not.
 */
const APPEND_PROCEDURE = `
  CREATE PROCEDURE ck_log.append(
    streams text[], revisions bigint[], counts int[], ids uuid[], types text[], sizes int[], bytes bytea,
    wait_ms int, INOUT stands boolean[]
  ) LANGUAGE plpgsql AS $$
  DECLARE
    last_position bigint;
    is_next boolean;
    event int := 1;
    byte int := 1;
  BEGIN
    -- A stricter default would have this transaction read from before the lock.
    IF current_setting('transaction_isolation') <> 'read committed' THEN
      COMMIT;
      SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
    END IF;
    IF current_setting('synchronous_commit') IN ('off', 'local', 'remote_write') THEN
      SET LOCAL synchronous_commit = on;
    END IF;
    PERFORM set_config('lock_timeout', wait_ms::text, true);
    PERFORM pg_advisory_xact_lock(${LOCK});

    SELECT coalesce(max(position), 0) INTO last_position FROM ck_log.events;
    stands := '{}';
    FOR i IN 1 .. cardinality(streams) LOOP
      is_next := revisions[i] = coalesce(
        (SELECT revision + 1 FROM ck_log.events WHERE stream = streams[i] ORDER BY revision DESC LIMIT 1), 0);
      stands[i] := true;
      FOR n IN 0 .. counts[i] - 1 LOOP
        IF is_next THEN
          last_position := last_position + 1;
          INSERT INTO ck_log.events (position, revision, id, stream, type, data) VALUES (
            last_position, revisions[i] + n, ids[event], streams[i], types[event],
            substring(bytes FROM byte FOR sizes[event]));
        ELSIF stands[i] THEN
          stands[i] := EXISTS (
            SELECT FROM ck_log.events
            WHERE stream = streams[i] AND revision = revisions[i] + n AND id = ids[event]);
        END IF;
        byte := byte + sizes[event];
        event := event + 1;
      END LOOP;
    END LOOP;
    COMMIT;
  END $$`;

// Sent as one message, so it is one transaction that no stalled client can hold open.
const CREATE = `
  SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
  SELECT pg_advisory_xact_lock(${LOCK});
  DO $$ BEGIN
    -- CREATE SCHEMA IF NOT EXISTS would need the right to create one even when it exists.
    IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = 'ck_log') THEN CREATE SCHEMA ck_log; END IF;
  END $$;
  CREATE TABLE ck_log.format (version int PRIMARY KEY);
  INSERT INTO ck_log.format VALUES (${FORMAT});
  CREATE TABLE ck_log.events (
    position bigint PRIMARY KEY,
    revision bigint NOT NULL,
    id       uuid   NOT NULL,
    stream   text COLLATE "C" NOT NULL,
    type     text   NOT NULL,
    data     bytea  NOT NULL,
    UNIQUE (stream, revision)
  );
  ${APPEND_PROCEDURE}`;

const EXISTS = `
  SELECT FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
  WHERE nspname = 'ck_log' AND relname = 'format'`;
const DUPLICATE_TABLE = '42P07';

/** Creates the log if it is new, and refuses one of another format. An existing log needs no right to create. */
export async function prepareSchema(connections: Connections): Promise<void> {
  if ((await connections.query(EXISTS)).length === 0) {
    await connections.use((client) =>
      client.query(CREATE).catch((error: unknown) => {
        // Another process was first.
        if (codeOf(error) !== DUPLICATE_TABLE) throw error;
      }),
    );
  }
  const [row] = await connections.query<{ version: number }>(
    'SELECT version FROM ck_log.format ORDER BY version DESC LIMIT 1',
  );
  if (row === undefined) {
    throw new LogSetupError(`${connections.name} has no row in ck_log.format. Restore it from a backup.`);
  }
  if (row.version > FORMAT) throw newerFormatError(connections.name, row.version, FORMAT);
}
