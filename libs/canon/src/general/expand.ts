import { isJsonObject, messageOf, type Json, type JsonObject } from '#protocol';
import type { DecodedContext } from '../decode-stage.js';
import { CanonError } from '../errors.js';
import { quote } from '../json/place.js';
import type { Meter } from '../meter.js';
import { PinnedContextResolver, refuseWrappedContext } from './context-resolver.js';
import { ContextGuard } from './guards.js';
import { AROUND_EXPANSION, loadJsonLd, type HookedOptions } from './jsonld-library.js';
import type { ExpansionCall } from './library-types.js';
import { LossAudit } from './loss-audit.js';

export interface DocumentOptions {
  /**
   * Lets JSON-LD drop what it cannot map and resolve relative identifiers, as its conformance suite expects.
   * Never set for a proposal: the library can spend seconds on resolving before any counter sees it.
   */
  lenient?: boolean;
  /** The JSON-LD API's option of the same name. */
  expandContext?: Json;
}

/** Stands around every recursive call of the Expansion algorithm. */
class ExpansionMonitor {
  private depth = 0;
  private readonly charged = new Set<JsonObject>();

  constructor(
    private readonly meter: Meter,
    private readonly audit: LossAudit | undefined,
  ) {}

  async around(call: ExpansionCall, proceed: () => Promise<Json>): Promise<Json> {
    this.meter.enter('expansionDepth', this.depth + 1);
    this.audit?.beforeExpanding(call);
    if (isJsonObject(call.element)) refuseWrappedContext(call.element['@context']);
    this.depth += 1;
    const result = await proceed();
    this.depth -= 1;
    this.audit?.afterExpanding(call, result);
    this.chargeEmitted(result);
    return result;
  }

  /** Charges what a call is about to hand to its caller, apart from what inner calls have paid for. */
  private chargeEmitted(emitted: Json): void {
    if (Array.isArray(emitted)) for (const item of emitted) this.chargeEmitted(item);
    if (!isJsonObject(emitted) || this.charged.has(emitted)) return;
    this.meter.charge('expandedTerms');
    this.charged.add(emitted);
    if (emitted['@value'] !== undefined) return this.checkValue(emitted['@value'], emitted['@type']);
    for (const [key, member] of Object.entries(emitted)) {
      if (key === '@type' && Array.isArray(member)) this.meter.chargeEach('expandedTerms', member.length);
      else if (!key.startsWith('@')) this.meter.charge('expandedTerms');
      this.chargeEmitted(member);
    }
  }

  private checkValue(value: Json, type: Json | undefined): void {
    if (type === '@json') this.audit?.onJsonLiteral(value);
    // The library lets a list of types through.
    else if (type !== undefined && typeof type !== 'string') {
      throw new CanonError('failure', 'A value has at most one @type.', 'invalid typed value');
    }
  }
}

/** The library throws its own errors for bad input, and now and then a TypeError; both are deterministic. */
function asRefusal(error: unknown): unknown {
  // Running out of stack or memory depends on the machine, so it must not become a disposition.
  if (error instanceof CanonError || error instanceof RangeError) return error;
  const details = error instanceof Error && 'details' in error ? error.details : undefined;
  const code = isJsonObject(details) && typeof details.code === 'string' ? details.code : undefined;
  if (code === undefined) return new CanonError('failure', 'The document is not valid JSON-LD.');
  return new CanonError('failure', `Invalid JSON-LD (${code}): ${quote(messageOf(error))}`, code);
}

/** The metered JSON-LD 1.1 expansion of a document: a list of node objects. */
export async function expandDocument(
  document: Json,
  contexts: readonly DecodedContext[],
  meter: Meter,
  { lenient = false, expandContext }: DocumentOptions,
): Promise<Json[]> {
  const library = await loadJsonLd();
  const audit = lenient ? undefined : new LossAudit();
  const monitor = new ExpansionMonitor(meter, audit);
  const resolver = new PinnedContextResolver(contexts, meter, new ContextGuard(lenient), library.resolveIri);
  const options: HookedOptions = {
    base: lenient ? meter.profile.base : null,
    processingMode: meter.profile.jsonldV,
    contextResolver: resolver,
    eventHandler: [({ event }) => audit?.onEvent(event)],
    [AROUND_EXPANSION]: (call, proceed) => monitor.around(call, proceed),
  };
  let expanded: Json;
  try {
    const initial = library.contexts.getInitialContext(options);
    const activeCtx = await library.contexts.process({
      activeCtx: initial,
      localCtx: expandContext ?? [],
      options,
    });
    expanded = await library.expand({ activeCtx, element: document, options });
  } catch (error) {
    throw resolver.limit ?? asRefusal(error);
  }
  audit?.finish(document);
  if (isJsonObject(expanded) && Object.keys(expanded).length === 1) expanded = expanded['@graph'] ?? expanded;
  if (expanded === null) return [];
  return Array.isArray(expanded) ? expanded : [expanded];
}
