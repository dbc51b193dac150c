import type { ItemRecord } from './layout.js';

// Text search: BM25 over the words of an item's strings and numbers.

const SATURATION = 1.2;
const LENGTH_WEIGHT = 0.75;
/** Scripts without spaces, and emoji, are matched character by character. */
const UNSPACED = '[\\p{sc=Han}\\p{sc=Hiragana}\\p{sc=Katakana}\\p{sc=Thai}\\p{Extended_Pictographic}]';
const WORD = new RegExp(`${UNSPACED}|(?:(?!${UNSPACED})[\\p{L}\\p{M}\\p{N}])+`, 'gu');
/** Normalizing sorts a run of marks in quadratic time. No word has this many. */
const EXCESS_MARKS = /(?<=[\p{M}\uff9e\uff9f]{30})[\p{M}\uff9e\uff9f]+/gu;

function wordsOf(value: unknown): string[] {
  if (typeof value === 'object' && value !== null) return Object.values(value).flatMap(wordsOf);
  if (typeof value !== 'string' && typeof value !== 'number') return [];
  return String(value).replace(EXCESS_MARKS, '').normalize('NFKC').toLowerCase().match(WORD) ?? [];
}

/** Follows a field such as `title`, `meta.tags[*]` or `pages[-1].text`. `$` is the whole value. */
function valuesAt(value: unknown, field: string): unknown[] {
  const steps = field.split(/[.[\]]/).filter((step) => step !== '' && step !== '$');
  const follow = (parent: unknown, step: string): unknown[] => {
    if (typeof parent !== 'object' || parent === null) return [];
    if (step === '*') return Object.values(parent);
    return [Array.isArray(parent) ? parent.at(Number(step)) : (parent as Record<string, unknown>)[step]];
  };
  return steps.reduce((found, step) => found.flatMap((parent) => follow(parent, step)), [value]);
}

/** The items that hold a word of the query, best first. Equal scores keep their order. */
export function rank(items: readonly ItemRecord[], query: string): { item: ItemRecord; score: number }[] {
  const terms = new Set(wordsOf(query));
  const holders = new Map<string, number>();
  const documents = items.map((item) => {
    const fields = item.index === false ? [] : (item.index ?? ['$']);
    const words = wordsOf(fields.map((field) => valuesAt(item.value, field)));
    const counts = new Map<string, number>();
    for (const word of words) if (terms.has(word)) counts.set(word, (counts.get(word) ?? 0) + 1);
    for (const term of counts.keys()) holders.set(term, (holders.get(term) ?? 0) + 1);
    return { item, counts, length: words.length };
  });
  const meanLength = documents.reduce((sum, { length }) => sum + length, 0) / documents.length;
  return documents
    .filter(({ counts }) => counts.size > 0)
    .map(({ item, counts, length }) => {
      const damping = SATURATION * (1 - LENGTH_WEIGHT + (LENGTH_WEIGHT * length) / meanLength);
      let score = 0;
      for (const [term, count] of counts) {
        const rarity = Math.log((documents.length + 1) / ((holders.get(term) ?? 0) + 0.5));
        score += (rarity * count * (SATURATION + 1)) / (count + damping);
      }
      return { item, score };
    })
    .sort((a, b) => b.score - a.score);
}
