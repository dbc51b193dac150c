/**
 * The alternatives that a value may take. Each is a scalar, written out, or a table from a step to what lies
 * there. The steps are `.field`, `.field?`, `[]` for any item and `[key]` for any member.
 */
export type Shape = (string | { [step: string]: Shape })[];
type Alternative = Shape[number];

const TAGS = ['.type', '.op', '.disposition', '.action', '.kind'];

function fingerprint(alternative: Alternative): string {
  if (typeof alternative === 'string') return alternative;
  const steps = Object.entries(alternative).map(
    ([step, shape]) => `${step}(${shape.map(fingerprint).sort()})`,
  );
  return steps.sort().join();
}

/** Writes shapes as one line for each leaf, so that a new field or value adds a line and changes none. */
export class ShapeWriter {
  private readonly shared: [name: string, fingerprints: string[]][];

  /** Wherever one of the `shared` shapes occurs, its name stands for it. */
  constructor(shared: Record<string, Shape> = {}) {
    this.shared = Object.entries(shared).map(([name, shape]) => [name, shape.map(fingerprint)]);
  }

  lines(path: string, shape: Shape): string[] {
    const left = new Map(shape.map((each) => [fingerprint(each), each]));
    const named = this.shared.flatMap(([name, parts]) => {
      if (name === path || !parts.every((part) => left.has(part))) return [];
      parts.forEach((part) => left.delete(part));
      return name;
    });
    return [...named, ...left.values()].flatMap((each) => this.alternative(path, each));
  }

  private alternative(path: string, alternative: Alternative): string[] {
    if (typeof alternative === 'string') return [`${path}: ${alternative}`];
    const tag = TAGS.find((step) => alternative[step]?.length === 1 && /^"/.test(`${alternative[step]}`));
    const variant = tag ? `${path}{${tag.slice(1)}: ${alternative[tag]}}` : path;
    const steps = Object.entries(alternative).filter(([step]) => step !== tag);
    if (steps.length === 0) return tag ? [variant] : [];
    return steps.flatMap(([step, shape]) => this.lines(variant + step, shape));
  }
}
