import type { CommandGroup } from '../command.js';
import { accessCommands } from './access.js';
import { attemptCommands } from './attempts.js';
import { branchCommands } from './branch.js';
import { consoleCommand } from './console.js';
import { demoCommand } from './demo.js';
import { dependencyCommands } from './dependency.js';
import { exportCommand } from './export.js';
import { forgetCommand } from './forget.js';
import { handoffCommands } from './handoff.js';
import { importCommand } from './import.js';
import { initCommand } from './init.js';
import { keyCommands } from './key.js';
import { logCommand } from './log.js';
import { mcpCommand } from './mcp.js';
import { mergeCommand } from './merge.js';
import { migrateCommand } from './migrate.js';
import { operationCommands } from './operations.js';
import { policyCommands } from './policy.js';
import { quarantineCommands } from './quarantine.js';
import { readCommands } from './read.js';
import { reclaimCommand } from './reclaim.js';
import { restoreCommand } from './restore.js';
import { schemaCommands } from './schema.js';
import { serveCommand } from './serve.js';
import { storeCommands } from './store.js';
import { subjectCommands } from './subject.js';
import { verifyCommand } from './verify.js';
import { writeCommands } from './write.js';

/** In the order of `ck --help`, each with its heading. */
export const COMMAND_GROUPS: readonly [heading: string, ...groups: CommandGroup[]][] = [
  ['Start:', initCommand, serveCommand, mcpCommand, consoleCommand, demoCommand],
  ['Branches and records:', branchCommands, writeCommands, importCommand, readCommands, logCommand],
  ['Outcomes and review:', attemptCommands, quarantineCommands],
  ['Keys and access:', keyCommands, accessCommands, subjectCommands],
  ['Rules:', policyCommands, schemaCommands, dependencyCommands],
  ['Lifecycle:', handoffCommands, migrateCommand, restoreCommand, mergeCommand, reclaimCommand],
  ['Audit and backup:', exportCommand, verifyCommand, storeCommands, forgetCommand],
  ['Operations:', operationCommands],
];
