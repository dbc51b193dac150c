import { ACTIVITY_BUCKET_MS, DISPOSITIONS, type ActivityBucket, type Disposition } from '#protocol';
import { slices, Table, type Place } from '../store/table.js';

/** Kept with the outcomes, so that a chart of the last minutes reads a few rows and not every attempt. */
export const activity = new Table<ActivityBucket>({
  name: 'activity',
  columns: { time: 'integer', Commit: 'integer', Reject: 'integer', Quarantine: 'integer', Defer: 'integer' },
  key: ['time'],
});

const bucketAt = (time: number): number => time - (time % ACTIVITY_BUCKET_MS);
const empty = (time: number): ActivityBucket => ({ time, Commit: 0, Reject: 0, Quarantine: 0, Defer: 0 });

export async function countActivity(
  place: Place,
  outcomes: readonly { time: number; disposition: Disposition }[],
): Promise<void> {
  const buckets = new Map<number, ActivityBucket>();
  for (const { time, disposition } of outcomes) {
    const bucket = buckets.get(bucketAt(time)) ?? empty(bucketAt(time));
    bucket[disposition] += 1;
    buckets.set(bucket.time, bucket);
  }
  for (const times of slices([...buckets.keys()])) {
    for (const row of await activity.select(place).selectAll().where('time', 'in', times).execute()) {
      const bucket = buckets.get(row.time);
      if (bucket) for (const disposition of DISPOSITIONS) bucket[disposition] += row[disposition];
    }
  }
  await activity.put(place, [...buckets.values()]);
}

/** The `count` buckets up to the one that holds `until`, the empty ones included. */
export async function listActivity(place: Place, until: number, count: number): Promise<ActivityBucket[]> {
  const times = Array.from(
    { length: count },
    (_, index) => bucketAt(until) - (count - 1 - index) * ACTIVITY_BUCKET_MS,
  );
  const rows = await activity.select(place).selectAll().where('time', 'in', times).execute();
  return times.map((time) => rows.find((row) => row.time === time) ?? empty(time));
}
