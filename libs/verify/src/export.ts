import type { Skeleton } from '#kernel';
import {
  canonicalJson,
  describeIssue,
  exportEventSchema,
  fromBase64Url,
  type ExportEvent,
  type ExportHeader,
  type Trust,
} from '#protocol';
import { Audit, contextOf } from './audit.js';
import {
  checkpointProblem,
  leafHash,
  LeafRun,
  parseCheckpoint,
  TreeBuilder,
  type Checkpoint,
} from './proofs/index.js';
import type { AnyReceipt } from './receipt.js';
import { BranchReplayer } from './replay/replayer.js';
import type { Findings, Place, Report } from './report.js';
import { parseSkeleton, sameHead } from './skeleton.js';

/** What the verifier holds from elsewhere, and the export must agree with. */
export interface Expected {
  readonly since?: string;
  readonly receipt?: AnyReceipt;
}

export function headerProblem({ id, history, content, restorations }: ExportHeader): string | undefined {
  if (id === undefined && !history) return 'The header names neither a receipt nor a history.';
  if (restorations.length > 0 && !(history && content))
    return 'The header announces restorations that cannot be replayed.';
  const ordered = restorations.every(([revision], index) => revision > (restorations[index - 1]?.[0] ?? -1));
  return ordered ? undefined : "The header's restorations are out of order.";
}

/** Takes an export's events one by one, and holds each against the checkpoint before anything runs on it. */
export class ExportCheck {
  events = 0;
  private readonly audit: Audit;
  private readonly checkpoint: Checkpoint | undefined;
  private run: LeafRun | undefined;
  /** The checkpoint seen earlier, and this export's tree until it has grown to that size. */
  private earlier: { checkpoint: Checkpoint; tree: TreeBuilder } | undefined;
  private sought: AnyReceipt | undefined;
  private last: { place: Place; revision: number; id?: string } | undefined;

  constructor(
    private readonly findings: Findings,
    private readonly header: ExportHeader,
    private readonly place: Place,
    trust: Trust,
    { since, receipt }: Expected,
  ) {
    const { branch, history, content } = header;
    const context = contextOf(trust);
    const replayer =
      history && content ? new BranchReplayer(branch, header.restorations, context) : undefined;
    if (!content) findings.waive('replay', 'The export was made without content.');
    if (!history) findings.waive('replay', 'The export was made without the history before the receipt.');
    this.audit = new Audit(findings, { context, target: branch, history, replayer });
    this.sought = receipt;

    const problem = checkpointProblem(header.checkpoint, trust, branch);
    if (problem !== undefined) findings.fail('inclusion', problem, place);
    this.checkpoint = parseCheckpoint(header.checkpoint);
    this.run = this.checkpoint && new LeafRun(this.checkpoint);
    if (!this.run) this.audit.loseOrder(place);

    if (since === undefined) return;
    const untrusted = checkpointProblem(since, trust, branch);
    const checkpoint = parseCheckpoint(since);
    if (untrusted === undefined && checkpoint) this.earlier = { checkpoint, tree: new TreeBuilder() };
    else findings.fail('inclusion', `The earlier checkpoint cannot be used. ${untrusted}`);
  }

  async add(value: unknown, line: number): Promise<void> {
    const { findings, header } = this;
    const { data: event, error } = exportEventSchema.safeParse(value);
    if (error)
      return findings.fail('structural', `The line is not an event. ${describeIssue(error)}`, { line });
    const place = { line, revision: event.revision };
    const skeleton = parseSkeleton(event.skeleton);
    if (typeof skeleton === 'string') return findings.fail('structural', skeleton, place);
    const payload = event.payload === undefined ? undefined : fromBase64Url(event.payload);
    if (event.payload !== undefined && !(payload && header.content)) {
      const reason = payload ? 'The header says that there is no content.' : 'The payload is not base64url.';
      return findings.fail('structural', reason, place);
    }

    const misplaced = this.run && this.placementProblem(this.run, event, skeleton, place);
    if (misplaced !== undefined) this.breakOff(misplaced, place);
    await this.audit.add(skeleton, payload, place);
    if (header.content && !payload) findings.lack('replay', "The event's payload is missing.", place);

    const receipt = 'receipt' in skeleton ? skeleton.receipt : undefined;
    if (this.sought && receipt?.id === this.sought.id) {
      if (canonicalJson(receipt) !== canonicalJson(this.sought))
        findings.fail('inclusion', `The log holds another receipt for ${receipt.id}.`, place);
      this.sought = undefined;
    }
    this.last = { place, revision: event.revision, id: receipt?.id };
    this.events += 1;
  }

  async finish(): Promise<void> {
    const { findings, checkpoint, last, audit } = this;
    const size = (last?.revision ?? -1) + 1;
    const { id, history } = this.header;
    if (this.run && (id === undefined ? size === 0 || size !== checkpoint?.size : last?.id !== id)) {
      const missing =
        id === undefined ? `the checkpoint covers ${checkpoint?.size} events` : `${id} has not come`;
      const line = (last?.place.line ?? this.place.line ?? 0) + 1;
      this.breakOff(`The export ends here, and ${missing}. It was cut short.`, { line, revision: size });
    }
    await audit.finish();
    if (!this.run || !checkpoint) return;
    const fail = (reason: string): void => findings.fail('inclusion', reason, this.place);
    if (history && size === checkpoint.size && !sameHead(audit.head, checkpoint.head))
      fail('The checkpoint names another head than the last one among its events.');
    if (checkpoint.time < audit.time) fail('The checkpoint was signed before its events were decided.');
    if (this.sought) findings.fail('inclusion', `The export does not hold the receipt of ${this.sought.id}.`);
    if (this.earlier) this.compareBeyond(this.earlier.checkpoint, checkpoint);
  }

  report(): Report {
    const { branch, id } = this.header;
    const { checkpoint, events } = this;
    return this.findings.report({ branch, id, head: this.audit.head, checkpoint, events });
  }

  private breakOff(reason: string, place: Place): void {
    this.findings.fail('inclusion', reason, place);
    this.audit.loseOrder(place);
    this.run = undefined;
  }

  private placementProblem(
    run: LeafRun,
    { revision, proof }: ExportEvent,
    skeleton: Skeleton,
    place: Place,
  ): string | undefined {
    const { id, history, content } = this.header;
    const { last } = this;
    const due = last ? last.revision + 1 : history ? 0 : revision;
    if (id === undefined ? due === this.checkpoint?.size : last?.id === id)
      return 'The export goes on past its end.';
    if (revision !== due) return `Event ${due} is due here. Events were removed, repeated or reordered.`;
    const leaf = leafHash(canonicalJson(skeleton));
    if (!run.accepts(revision, leaf, proof)) return 'The checkpoint does not hold this event at this place.';
    if (history) this.compareWithin(leaf, place);
    const own =
      skeleton.type === 'Chunk'
        ? content
        : 'receipt' in skeleton &&
          skeleton.receipt.id === id &&
          this.events <= (skeleton.chunks?.length ?? 0);
    return history || own ? undefined : `The event is not part of ${id}.`;
  }

  private compareWithin(leaf: string, place: Place): void {
    if (!this.earlier) return;
    const { checkpoint, tree } = this.earlier;
    tree.add(leaf);
    if (tree.size < checkpoint.size) return;
    if (tree.root !== checkpoint.root) this.findings.fail('inclusion', twoHistories(checkpoint), place);
    this.earlier = undefined;
  }

  /** For an earlier checkpoint whose size the events given did not reach. */
  private compareBeyond(earlier: Checkpoint, own: Checkpoint): void {
    if (earlier.size === own.size) {
      if (earlier.root !== own.root) this.findings.fail('inclusion', twoHistories(earlier), this.place);
    } else if (earlier.size > own.size) {
      const reason = `The other checkpoint covers ${earlier.size} events and this one ${own.size}. If this one is the later, the log has lost events; if not, compare them the other way round.`;
      this.findings.fail('inclusion', reason, this.place);
    } else this.findings.lack('inclusion', 'Only a whole history can be compared with another checkpoint.');
  }
}

function twoHistories({ size }: Checkpoint): string {
  return `The checkpoint key has signed two different histories of this branch. They part within the first ${size} events.`;
}
