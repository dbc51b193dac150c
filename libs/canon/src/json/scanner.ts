import type { Json } from '#protocol';
import { JsonFault } from './fault.js';
import { numberLoss } from './numbers.js';
import { describePath, describePosition, quote } from './place.js';

const QUOTE = 0x22;
const COMMA = 0x2c;
const MINUS = 0x2d;
const ZERO = 0x30;
const NINE = 0x39;
const COLON = 0x3a;
const OPEN_ARRAY = 0x5b;
const BACKSLASH = 0x5c;
const CLOSE_ARRAY = 0x5d;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;

/** Everything from the space upwards except `"` and `\`. */
const PLAIN_RUN = /[ !#-[\]-\uffff]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const SURROGATE_ESCAPE = /\\ud[89a-f]/iy;
const SURROGATE_PAIR_ESCAPE = /\\u[dD][89abAB][\da-fA-F]{2}\\u[dD][c-fC-F][\da-fA-F]{2}/y;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
/** Too few digits for a double to lose any. */
const SHORT_INTEGER = /-?(?:0|[1-9]\d{0,14})(?![\d.eE])/y;
const WORD = /true|false|null/y;

/** An open array or object. `step` is the index or key being read, and is unset between members. */
interface Frame {
  keys: Set<string> | undefined;
  step: string | number | undefined;
}

/**
 * Checks and counts one JSON text, then lets `JSON.parse` build it: that is faster than building here, and
 * makes `__proto__` an own member. Open containers are kept in a list, so no input overflows the stack.
 */
export class JsonScanner {
  /** Members, array elements and scalars so far. They stay readable after a fault. */
  items = 0;
  peakDepth = 0;
  private offset = 0;
  private readonly frames: Frame[] = [];
  private readonly wellFormed: boolean;

  constructor(
    private readonly text: string,
    private readonly maxDepth: number,
    private readonly maxItems: number,
    private readonly firstLine = 1,
  ) {
    this.wellFormed = text.isWellFormed();
  }

  parse(): Json {
    if (this.text.startsWith('\ufeff')) this.fail('A byte order mark', 'Send UTF-8 without one.');
    let more = true;
    while (more) more = this.startValue() || this.finishValue();
    this.peek();
    if (this.offset < this.text.length) this.unexpected('the end of the text');
    return JSON.parse(this.text) as Json;
  }

  /** Reads a scalar or an empty container, or else stops before a container's first value and says so. */
  private startValue(): boolean {
    const code = this.peek();
    if (code !== OPEN_OBJECT && code !== OPEN_ARRAY) {
      this.scalar(code);
      return false;
    }
    if (this.frames.length >= this.maxDepth) {
      this.fail(`Nesting deeper than ${this.maxDepth} levels`, 'Flatten the value.', 'depth');
    }
    this.peakDepth = Math.max(this.peakDepth, this.frames.length + 1);
    this.offset += 1;
    if (this.peek() === (code === OPEN_OBJECT ? CLOSE_OBJECT : CLOSE_ARRAY)) {
      this.offset += 1;
      return false;
    }
    const frame: Frame = { keys: code === OPEN_OBJECT ? new Set() : undefined, step: undefined };
    this.frames.push(frame);
    this.startEntry(frame);
    return true;
  }

  /** Closes the containers that end here, and says whether another value follows. */
  private finishValue(): boolean {
    const { frames } = this;
    for (let frame = frames.at(-1); frame !== undefined; frame = frames.at(-1)) {
      const code = this.peek();
      if (code === COMMA) {
        this.offset += 1;
        this.startEntry(frame);
        return true;
      }
      if (code !== (frame.keys ? CLOSE_OBJECT : CLOSE_ARRAY)) {
        this.unexpected(frame.keys ? '"," or "}"' : '"," or "]"');
      }
      this.offset += 1;
      frames.pop();
    }
    return false;
  }

  private startEntry(frame: Frame): void {
    if (frame.keys === undefined) {
      frame.step = typeof frame.step === 'number' ? frame.step + 1 : 0;
    } else {
      frame.step = undefined;
      frame.step = this.key(frame.keys);
      if (this.peek() !== COLON) this.unexpected('":"');
      this.offset += 1;
    }
    this.count();
  }

  private key(seen: Set<string>): string {
    if (this.peek() !== QUOTE) this.unexpected('a key in double quotes');
    const start = this.offset;
    const key = this.string()
      ? (JSON.parse(this.text.slice(start, this.offset)) as string)
      : this.text.slice(start + 1, this.offset - 1);
    if (seen.has(key)) {
      this.offset = start;
      this.fail(`Duplicate key ${quote(key)}`, 'Give each key once.');
    }
    seen.add(key);
    return key;
  }

  private scalar(code: number): void {
    if (code === QUOTE) this.string();
    else if (code === MINUS || (code >= ZERO && code <= NINE)) this.number();
    else if (!this.skip(WORD)) this.unexpected('a JSON value');
    this.count();
  }

  private number(): void {
    if (this.skip(SHORT_INTEGER)) return;
    const start = this.offset;
    if (!this.skip(NUMBER)) this.unexpected('a number');
    const literal = this.text.slice(start, this.offset);
    const loss = numberLoss(literal);
    if (loss === undefined) return;
    this.offset = start;
    this.fail(`The number ${quote(literal)} ${loss}`, 'Send it as a string.');
  }

  /** Passes over a string, and says whether it has escapes. */
  private string(): boolean {
    const start = this.offset;
    let escaped = false;
    this.offset += 1;
    for (;;) {
      this.skip(PLAIN_RUN);
      const code = this.text.charCodeAt(this.offset);
      if (code === QUOTE) break;
      if (Number.isNaN(code)) this.unexpected('a closing quote');
      if (code !== BACKSLASH)
        this.fail('A control character in a string', 'Write it as an escape, like \\n.');
      this.escape();
      escaped = true;
    }
    if (!this.wellFormed) {
      const half = this.text.slice(start, this.offset).search(/\p{Surrogate}/u);
      if (half >= 0) this.loneSurrogate(start + half);
    }
    this.offset += 1;
    return escaped;
  }

  private escape(): void {
    const start = this.offset;
    if (!this.skip(ESCAPE)) this.fail('An invalid escape', 'Write a backslash as \\\\.');
    if (this.offset === start + 2) return;
    SURROGATE_ESCAPE.lastIndex = start;
    if (!SURROGATE_ESCAPE.test(this.text)) return;
    this.offset = start;
    if (!this.skip(SURROGATE_PAIR_ESCAPE)) this.loneSurrogate(start);
  }

  private count(): void {
    if (this.items >= this.maxItems) this.fail(`More than ${this.maxItems} items`, 'Send less.', 'items');
    this.items += 1;
  }

  private skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.offset;
    if (!pattern.test(this.text)) return false;
    this.offset = pattern.lastIndex;
    return true;
  }

  /** The next code unit that is not white space; NaN at the end. */
  private peek(): number {
    for (;;) {
      const code = this.text.charCodeAt(this.offset);
      if (code !== 0x20 && code !== 0x0a && code !== 0x0d && code !== 0x09) return code;
      this.offset += 1;
    }
  }

  private loneSurrogate(offset: number): never {
    this.offset = offset;
    this.fail('A lone surrogate (half of a character)', 'Cut text only between whole characters.');
  }

  private unexpected(expected: string): never {
    const code = this.text.codePointAt(this.offset);
    if (code === undefined) this.fail('The JSON text ends early', `Expected ${expected}.`);
    this.fail(`Unexpected ${quote(String.fromCodePoint(code))} in JSON`, `Expected ${expected}.`);
  }

  private fail(problem: string, remedy: string, exceeded?: 'depth' | 'items'): never {
    const path = describePath(this.frames.flatMap((frame) => frame.step ?? []));
    const position = describePosition(this.text, this.offset, this.firstLine);
    throw new JsonFault(problem, `${path} (${position})`, remedy, exceeded);
  }
}
