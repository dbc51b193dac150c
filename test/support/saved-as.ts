type Form = [name: string, save: (text: string) => Buffer];

const utf16 = (text: string) => Buffer.from(`\ufeff${text}\r\n`, 'utf16le');

export const SAVED_AS_UTF8: Form[] = [
  ['no final newline', (text) => Buffer.from(text)],
  ['a BOM', (text) => Buffer.from(`\ufeff${text}\n`)],
  ['CRLF and blank lines', (text) => Buffer.from(`\n${text}\n`.replaceAll('\n', '\r\n\r\n'))],
];

/** One text, as editors and shells write it to a file. */
export const SAVED_AS: Form[] = [
  ...SAVED_AS_UTF8,
  ['UTF-16 LE', utf16],
  ['UTF-16 BE', (text) => utf16(text).swap16()],
];
