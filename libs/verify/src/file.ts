import {
  describeIssue,
  exportHeaderSchema,
  isJsonObject,
  type ExportHeader,
  type Json,
  type JsonObject,
  type Trust,
} from '#protocol';
import { ExportCheck, headerProblem, type Expected } from './export.js';
import { LINE_CHARACTERS, linesOf, parseJson, Unreadable, type Line, type Source } from './lines.js';
import { checkReceipt } from './receipt.js';
import { Findings, type Report } from './report.js';

function objectIn({ text }: Line): JsonObject | undefined {
  try {
    const value = parseJson(text);
    return isJsonObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** A file that holds one JSON document, which may be spread over lines. Blank lines keep their numbers. */
async function documentOf(first: Line, rest: AsyncIterable<Line>): Promise<Json> {
  let text = '\n'.repeat(first.line - 1) + first.text;
  let at = first.line;
  for await (const next of rest) {
    text += '\n'.repeat(next.line - at) + next.text;
    at = next.line;
    if (text.length > LINE_CHARACTERS) break;
  }
  return parseJson(text);
}

function readHeader(value: Json): ExportHeader {
  const { data, error } = exportHeaderSchema.safeParse(value);
  const problem = error ? `The header is malformed. ${describeIssue(error)}` : headerProblem(data);
  if (data && problem === undefined) return data;
  throw new Unreadable(problem);
}

/** An export, or one receipt, outcome or inclusion proof. Only a failure to read the source is thrown. */
export async function checkFile(
  source: Source,
  trust: Trust,
  expected: Expected,
  onProgress?: (events: number) => void,
): Promise<Report> {
  const findings = new Findings();
  const lines = linesOf(source);
  let check: ExportCheck | undefined;
  let line: number | undefined;
  try {
    const { value: first } = await lines.next();
    if (!first) throw new Unreadable('The file is empty.');
    const header = objectIn(first);
    if (typeof header?.format !== 'string') {
      // An export with a damaged header is not worth reading on. A receipt may have these words in its branch's name.
      const isDocument = (header?.receipt ?? header?.skeleton ?? header?.signature) !== undefined;
      if (!isDocument && first.text.includes('"ck-export/')) {
        line = first.line;
        readHeader(parseJson(first.text));
      }
      if (expected.since !== undefined || expected.receipt)
        throw new Unreadable('Only an export can be compared with a checkpoint or a receipt.');
      const document = await documentOf(first, lines);
      const skeleton = isJsonObject(document) ? document.skeleton : undefined;
      return isJsonObject(skeleton)
        ? checkReceipt(skeleton.receipt, trust, document)
        : checkReceipt(document, trust);
    }
    line = first.line;
    check = new ExportCheck(findings, readHeader(header), { line }, trust, expected);
    line = undefined;
    for await (const next of lines) {
      line = next.line;
      await check.add(parseJson(next.text), line);
      if (findings.hasFailed('structural')) return check.report();
      line = undefined;
      onProgress?.(check.events);
    }
    await check.finish();
  } catch (error) {
    if (!(error instanceof Unreadable)) throw error;
    // The decoder saw one line alone, so its own line number would mislead.
    const reason = line === undefined ? error.message : error.message.replace(/line 1, column/, 'column');
    findings.fail('structural', reason, { line });
  } finally {
    await lines.return();
  }
  return check?.report() ?? findings.report({ events: 0 });
}

/** The signed note in a file: an export's, a proof's, or the note itself. */
export async function checkpointIn(source: Source): Promise<string | undefined> {
  const lines = linesOf(source);
  try {
    const { value: first } = await lines.next();
    if (!first) return undefined;
    if (first.text.startsWith('{')) {
      const document = objectIn(first) ?? (await documentOf(first, lines));
      return isJsonObject(document) && typeof document.checkpoint === 'string'
        ? document.checkpoint
        : undefined;
    }
    let note = `${first.text}\n`;
    for await (const { text } of lines) if ((note += `${text}\n`).length > LINE_CHARACTERS) return undefined;
    return note.replace('\n— ', '\n\n— ');
  } catch (error) {
    if (error instanceof Unreadable) return undefined;
    throw error;
  } finally {
    await lines.return();
  }
}
