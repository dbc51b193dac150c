import type { Io } from './io.js';
import { plain } from './text.js';

const CLEAR_LINE = '\r\x1b[K';
const REDRAW_MS = 100;

export type Report = (done: number, total?: number) => void;

/** Keeps one line on stderr up to date while `work` runs, if that is a terminal. */
export async function withProgress<T>(
  { stderr, env }: Io,
  label: string,
  work: (report: Report) => PromiseLike<T>,
): Promise<T> {
  if (!stderr.isTTY || env.TERM === 'dumb') return work(() => undefined);
  const started = performance.now();
  let drawn = started;
  let amount = '';
  const draw = (): void => {
    drawn = performance.now();
    const line = `${plain(label)}… ${amount}${Math.floor((drawn - started) / 1000)}s`;
    // A line that wraps could not be cleared.
    stderr.write(CLEAR_LINE + line.slice(0, (stderr.columns || 80) - 1));
  };
  draw();
  const timer = setInterval(draw, 1000);
  try {
    return await work((done, total) => {
      amount = total ? `${done}/${total} (${Math.floor((100 * done) / total)}%) ` : `${done} `;
      if (done === total || performance.now() - drawn >= REDRAW_MS) draw();
    });
  } finally {
    clearInterval(timer);
    stderr.write(CLEAR_LINE);
  }
}
