import type { ReactNode } from 'react';
import { DISPOSITIONS, type ActivityBucket } from '#protocol';
import { count, number, span } from '../../format.js';
import { TONES } from '../../parts/text.js';

const HEIGHT = 100;
/** One refusal among thousands of commits must still show. */
const THINNEST = 1.5;

export const totalOf = (bucket: ActivityBucket): number =>
  DISPOSITIONS.reduce((sum, each) => sum + bucket[each], 0);

/** The next of 2, 4, 6, 8, 10, 20 and so on, so that half of it is a whole number too. */
function ceiling(most: number): number {
  const step = 2 * 10 ** Math.floor(Math.log10(Math.max(most, 1)));
  return Math.max(1, Math.ceil(most / step)) * step;
}

function Bar({ bucket, x, top }: { bucket: ActivityBucket; x: number; top: number }): ReactNode {
  const present = DISPOSITIONS.filter((each) => bucket[each] > 0);
  const heights = present.map((each) => Math.max(THINNEST, (bucket[each] / top) * HEIGHT));
  const words = present.map((each) => `${number(bucket[each])} ${each}`).join(', ');
  return (
    <g>
      <title>{`${new Date(bucket.time).toLocaleTimeString()}: ${words}`}</title>
      {present.map((each, index) => {
        const y = HEIGHT - heights.slice(0, index + 1).reduce((a, b) => a + b);
        return (
          <rect key={each} className={TONES[each]} x={x + 0.1} width="0.8" y={y} height={heights[index]} />
        );
      })}
    </g>
  );
}

export function Chart({
  buckets,
  bucketMs,
}: {
  buckets: readonly ActivityBucket[];
  bucketMs: number;
}): ReactNode {
  const most = Math.max(0, ...buckets.map(totalOf));
  const top = ceiling(most);
  const window = span(buckets.length * bucketMs);
  return (
    <figure className="chart">
      <div className="scale" aria-hidden="true">
        <span>{number(top)}</span>
        <span>{number(top / 2)}</span>
        <span>0</span>
      </div>
      <svg
        viewBox={`0 0 ${buckets.length} ${HEIGHT}`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`Over the last ${window}, at most ${count(most, 'decision')} in ${span(bucketMs)}`}
      >
        <path d={[0, HEIGHT / 2, HEIGHT].map((y) => `M0 ${y}H${buckets.length}`).join('')} />
        {buckets.map(
          (bucket, x) => totalOf(bucket) > 0 && <Bar key={bucket.time} bucket={bucket} x={x} top={top} />,
        )}
      </svg>
      <div className="axis" aria-hidden="true">
        <span>{window} ago</span>
        <span>now</span>
      </div>
      <figcaption>
        {DISPOSITIONS.map((each) => (
          <span key={each} className={`swatch ${TONES[each]}`}>
            {each} <strong>{number(buckets.reduce((sum, bucket) => sum + bucket[each], 0))}</strong>
          </span>
        ))}
      </figcaption>
    </figure>
  );
}
