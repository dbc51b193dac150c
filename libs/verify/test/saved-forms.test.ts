import { describe, expect, it } from 'vitest';
import { verify } from '#verify';
import { TRUST } from '../../kernel/test/keys.js';
import { shortHistory, textOf } from './support.js';

const text = textOf(shortHistory().lines);

describe('an export that was only saved another way', () => {
  const utf16 = Buffer.from(`\ufeff${text}`, 'utf16le');
  const inPieces = (bytes: Buffer) =>
    Array.from({ length: Math.ceil(bytes.length / 3) }, (_, at) => bytes.subarray(3 * at, 3 * at + 3));

  it.each([
    ['with a byte order mark', Buffer.from(`\ufeff${text}`)],
    ['as UTF-16', utf16],
    ['as big-endian UTF-16, in pieces', inPieces(Buffer.from(utf16).swap16())],
    ['with CRLF and blank lines, in pieces', inPieces(Buffer.from(`\n${text}`.replaceAll('\n', '\r\n\r\n')))],
    ['without its last newline', text.trimEnd()],
    ['with spaces and escapes', text.replaceAll('":', '": ').replaceAll('—', '\\u2014')],
    ['as a web stream', new Blob([text]).stream()],
  ])('gives the same report %s', async (_, source) => {
    const report = await verify(source, TRUST);
    expect(report.ok).toBe(true);
    expect(report).toEqual(await verify(text, TRUST));
  });
});
