/** Thirty marks, with the half-width voicing signs that become marks, and then one more. */
const LONG_RUN = /[\p{M}\uff9e\uff9f]{30}(?=[\p{M}\uff9e\uff9f])/gu;
const GRAPHEME_JOINER = '\u034f';

/** NFKC. Sorting a run of marks takes quadratic time, so long runs are cut first, as in UAX #15's stream-safe text. */
export function normalized(text: string): string {
  return text.replace(LONG_RUN, `$&${GRAPHEME_JOINER}`).normalize('NFKC');
}
