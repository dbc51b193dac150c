import type { Io } from './io.js';
import { plain, plainJson } from './text.js';

/** Everything printed passes through here, so that no text can steer the terminal or fake a line. */
export class Output {
  constructor(
    readonly io: Io,
    private readonly wantsJson: () => boolean,
  ) {}

  get json(): boolean {
    return this.wantsJson();
  }

  /** A command's one result: the document with `--json`, and otherwise the lines. */
  result(document: unknown, lines: () => readonly string[]): void {
    if (this.json) this.document(document);
    else this.lines(lines());
  }

  document(value: unknown): void {
    this.io.stdout.write(`${plainJson(value)}\n`);
  }

  /** For people only: with `--json` it prints nothing. */
  lines(lines: readonly string[]): void {
    if (!this.json && lines.length > 0) this.io.stdout.write(`${lines.map(plain).join('\n')}\n`);
  }

  /** A remark on stderr, which leaves the result fit for a pipe. */
  notice(text: string): void {
    this.io.stderr.write(`${plain(text)}\n`);
  }
}
