import type { CommandGroup } from '../command.js';
import { branchCommands } from './branch.js';
import { initCommand } from './init.js';
import { serveCommand } from './serve.js';

/** In the order of `ck --help`, each with its heading. */
export const COMMAND_GROUPS: readonly [heading: string, ...groups: CommandGroup[]][] = [
  ['Start:', initCommand, serveCommand],
  ['Branches and records:', branchCommands],
];
