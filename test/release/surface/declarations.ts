import { readFileSync } from 'node:fs';
import ts from 'typescript';
import { shapeOfType } from './inferred-types.js';
import { ShapeWriter, type Shape } from './shapes.js';
import { callLines, generics, isPrivate, memberLines, typeLines } from './signatures.js';

const PROTOCOL = 'dist/libs/protocol/src/index.d.ts';

/** The protocol's types that are written once and named elsewhere. Changing this list rewrites lines. */
const SHARED =
  `Head Outcome Receipt CommitReceipt Observations Prospective Seal Acquisition Reason Stage ActCheck
  Disposition LifecycleOutcome HandoffRevision DirectoryTuple Attempt AttemptSummary HeldAttempt LogEntry Witness
  EvaluatorWitness Requirement Policy Grant Authority AuthorityChange Trust BranchInfo BranchSummary BranchRules
  SubjectInfo StoredRecord Difference Preview PolicyTest MergePlan UndoPlan FeedItem CloudEvent EffectCloudEvent
  OutboxEntry ProjectionName ReplayProgress ReplayResult Status InclusionProof HeadRecordProof
  Operation Migrator Expectation Link SchemaChange Review`.split(/\s+/);

/** Shared shapes that have no type of their own: the type in which each is found, and the steps to it. */
const SHARED_PARTS: Record<string, [type: string, ...steps: string[]]> = {
  Kind: ['LogEntry', '.kind'],
  AuxRef: ['LogEntry', '.auxRef'],
  Mark: ['CommitReceipt', '.activation', '[]'],
  ReceiptProposal: ['CommitReceipt', '.proposal'],
  ReceiptCandidate: ['CommitReceipt', '.candidate'],
  ChecksSoFar: ['Receipt', '.checks'],
  HeadCore: ['Prospective', '.core'],
  Profile: ['Trust', '.profiles', '[0]'],
};

/** The package's exports as the shipped declarations have them, and every type that they lead to. */
export class Declarations {
  readonly shapes: ShapeWriter;
  private readonly entries: [entry: string, file: string][];
  private readonly program: ts.Program;
  private readonly checker: ts.TypeChecker;
  private readonly parts: [name: string, shape: Shape][];
  private readonly protocol: Map<string, ts.Symbol>;

  constructor() {
    const { exports } = JSON.parse(readFileSync('package.json', 'utf8')) as {
      exports: Record<string, string>;
    };
    this.entries = Object.entries(exports)
      .filter(([, file]) => file.endsWith('.js'))
      .map(([entry, file]) => [entry, file.replace(/\.js$/, '.d.ts')]);
    const options = { module: ts.ModuleKind.NodeNext, strict: true, skipLibCheck: true, types: [] };
    this.program = ts.createProgram([PROTOCOL, ...this.entries.map(([, file]) => file)], options);
    this.checker = this.program.getTypeChecker();
    this.protocol = new Map(this.exportsOf(PROTOCOL).map((symbol) => [symbol.name, this.resolve(symbol)]));
    const whole = (name: string) => this.shapeOf(this.protocolType(name));
    const into = (shape: Shape, step: string) =>
      shape.map((each) => (each as Record<string, Shape>)[step]).find(Boolean)!;
    this.parts = Object.entries(SHARED_PARTS).map(([name, [type, ...steps]]) => [
      name,
      steps.reduce(into, whole(type)),
    ]);
    this.shapes = new ShapeWriter(
      Object.fromEntries([...SHARED.map((name) => [name, whole(name)]), ...this.parts]),
    );
  }

  exports(): string[] {
    return this.entries.flatMap(([entry, file]) =>
      this.exportsOf(file).map(
        (symbol) => `${entry} ${this.isValue(symbol) ? 'value' : 'type'} ${symbol.name}`,
      ),
    );
  }

  types(): string[] {
    const exported = this.entries.flatMap(([, file]) => this.exportsOf(file));
    const reached = new Set([
      ...exported.map(this.resolve),
      ...SHARED.map((name) => this.protocolType(name)),
    ]);
    const follow = (node: ts.Node): void => {
      if (ts.isTypeQueryNode(node) || (ts.isClassElement(node) && isPrivate(node))) return;
      const symbol = ts.isIdentifier(node) && this.checker.getSymbolAtLocation(node);
      if (symbol) reached.add(this.resolve(symbol));
      node.forEachChild(follow);
    };
    const lines = this.parts.flatMap(([name, shape]) => this.shapes.lines(name, shape));
    for (const symbol of reached) {
      const [declaration] = symbol.declarations ?? [];
      if (!declaration || declaration.getSourceFile().fileName.includes('node_modules')) continue;
      const found = this.describe(symbol, declaration);
      // The protocol's aliases are written out in full, so what they were derived from is no promise.
      const isWhole = ts.isTypeAliasDeclaration(declaration) && this.protocol.get(symbol.name) === symbol;
      if (found.length > 0 && !isWhole) follow(declaration);
      lines.push(...found);
    }
    return lines;
  }

  private describe(symbol: ts.Symbol, node: ts.Declaration): string[] {
    const { name } = symbol;
    if (ts.isFunctionDeclaration(node)) return callLines(name, node);
    if (ts.isTypeAliasDeclaration(node)) {
      if (name === 'Json') return [];
      return node.typeParameters || ts.isFunctionTypeNode(node.type)
        ? typeLines(name + generics(node), node.type)
        : this.shapes.lines(name, this.shapeOf(symbol));
    }
    if (!ts.isClassDeclaration(node) && !ts.isInterfaceDeclaration(node)) return [];
    const parents = (node.heritageClauses ?? []).flatMap((clause) =>
      clause.types.flatMap((type) => typeLines(`${name} ${ts.tokenToString(clause.token)}`, type)),
    );
    const members = [...node.members].filter((member) => !isPrivate(member));
    return [...parents, ...members.flatMap((member) => memberLines(name + generics(node), member))];
  }

  private shapeOf(symbol: ts.Symbol) {
    const json = this.checker.getDeclaredTypeOfSymbol(this.protocolType('Json'));
    return shapeOfType(this.checker, this.checker.getDeclaredTypeOfSymbol(symbol), json);
  }

  private protocolType(name: string): ts.Symbol {
    const symbol = this.protocol.get(name);
    if (!symbol) throw new Error(`#protocol no longer exports the type ${name}. Export it again.`);
    return symbol;
  }

  private exportsOf(file: string): ts.Symbol[] {
    return this.checker.getExportsOfModule(
      this.checker.getSymbolAtLocation(this.program.getSourceFile(file)!)!,
    );
  }

  /** A class behind `export type` cannot be constructed, extended or used with `instanceof`. */
  private isValue(symbol: ts.Symbol): boolean {
    if (symbol.declarations?.some(ts.isTypeOnlyExportDeclaration)) return false;
    if (symbol.flags & ts.SymbolFlags.Alias)
      return this.isValue(this.checker.getImmediateAliasedSymbol(symbol)!);
    return !!(symbol.flags & ts.SymbolFlags.Value);
  }

  private readonly resolve = (symbol: ts.Symbol): ts.Symbol =>
    symbol.flags & ts.SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol;
}
