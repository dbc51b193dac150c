export { canonicalizeProposal } from './canonicalize-stage.js';
export {
  decodeContext,
  decodeProposal,
  screenRaw,
  type DecodedContext,
  type DecodedProposal,
} from './decode-stage.js';
export { DEFAULT_PROFILE } from './default-profile.js';
export { CanonError } from './errors.js';
export type { CanonicalProposal } from './fast-path.js';
export { Dataset } from './general/dataset.js';
export { canonicalizeDocument, type CanonicalDocument } from './general/document.js';
export type { DocumentOptions } from './general/expand.js';
export type { Quad, Term } from './general/library-types.js';
export { canonicalizeDataset } from './general/rdfc.js';
export { decodeJson, type DecodeLimits } from './json/decode.js';
export { decodeJsonLines, decodeText, type JsonLine } from './json/files.js';
export { toJson } from './json/to-json.js';
export { COUNTER_BOUNDS, Meter, type Counter, type Counters } from './meter.js';
export {
  STANDARD_CONTEXTS,
  encodeStandard,
  standardDocument,
  standardNQuads,
  type ContextObject,
} from './standard.js';
