import { DataFolder } from '#keys';
import { scratch } from './scratch.js';

/** A scratch data folder with its keys and trust.json. */
export function initialisedFolder() {
  const folder = new DataFolder(scratch());
  folder.initialise();
  return folder;
}
