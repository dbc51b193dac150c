import { cpSync, renameSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { DataFolder, rotateKey } from '#keys';
import { scratch } from '../../../test/support/scratch.js';
import { watchCustody } from '../src/custody.js';

/** A server's copy of a folder whose receipt key has since been rotated. */
function rotatedElsewhere() {
  const [operator, server] = [new DataFolder(scratch()), new DataFolder(scratch())];
  operator.initialise();
  cpSync(operator.path, server.path, { recursive: true });
  const warnings: unknown[] = [];
  const custody = watchCustody(server, (error) => warnings.push(error));
  const { key, retired } = rotateKey(operator, 'receipt');
  const copy = (pathIn: (folder: DataFolder) => string) => {
    cpSync(pathIn(operator), `${pathIn(server)}.new`);
    renameSync(`${pathIn(server)}.new`, pathIn(server));
    return custody(true).signers.receipt.key;
  };
  return { key, retired, copy, warnings };
}

const trust = (folder: DataFolder) => folder.trustPath;
const receiptKey = (folder: DataFolder) => folder.kernelKeyPath('receipt');

describe('a rotation that is copied to a running kernel', () => {
  it.each([
    ['trust.json', [trust, receiptKey]],
    ['the key', [receiptKey, trust]],
  ])('takes hold once both files are there, %s first', (_, files) => {
    const { key, retired, copy, warnings } = rotatedElsewhere();
    expect(files.map(copy)).toEqual([retired, key]);
    expect(warnings).toEqual([]);
  });
});
