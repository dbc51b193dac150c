const MESSAGE_LENGTH = 1000;
const QUOTE_LENGTH = 160;

function clip(text: string, length: number): string {
  return (text.length > length ? `${text.slice(0, length - 1)}…` : text).toWellFormed();
}

/** The input cannot give a successor state. The message goes to the proposer and may be signed and stored. */
export class DerivationError extends Error {
  override readonly name = 'DerivationError';

  constructor(message: string) {
    super(clip(message, MESSAGE_LENGTH));
  }
}

/** A user's text inside a message: on one line, and short enough to leave room for the remedy. */
export function quote(text: string): string {
  return clip(JSON.stringify(text.slice(0, QUOTE_LENGTH)), QUOTE_LENGTH);
}
