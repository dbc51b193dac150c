export { Audit, contextOf } from './audit.js';
export { checkpointIn } from './file.js';
export * from './public.js';
export { BranchReplayer, SubjectReplayer } from './replay/replayer.js';
export { Findings } from './report.js';
export { parseSkeleton, placeOf } from './skeleton.js';
