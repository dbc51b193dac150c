import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { topicsOf } from '#kafka';
import { ERROR_STATUS, ROUTES, type Route } from '#protocol';
import { buildProgram } from '../../apps/cli/src/program.js';

const { exports } = JSON.parse(readFileSync('package.json', 'utf8')) as { exports: Record<string, string> };

/** Each export of each entry point as the shipped declarations have it, and the members of each class that users can reach. */
function declarations() {
  const entries = Object.entries(exports).filter(([, file]) => file.endsWith('.js'));
  const files = entries.map(([, file]) => file.replace(/\.js$/, '.d.ts'));
  const program = ts.createProgram(files, {
    module: ts.ModuleKind.NodeNext,
    strict: true,
    skipLibCheck: true,
    types: [],
  });
  const checker = program.getTypeChecker();
  const lines = entries.flatMap(([entry], index) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(files[index]!)!)!;
    return checker.getExportsOfModule(module).map(({ name }) => `export ${entry} ${name}`);
  });
  const seen = new Set<ts.Symbol>();
  function describe(alias: ts.Symbol) {
    const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
    const [declaration] = symbol.declarations ?? [];
    if (!declaration || seen.has(symbol) || declaration.getSourceFile().fileName.includes('node_modules'))
      return;
    seen.add(symbol);
    const isObject = ts.isClassDeclaration(declaration) || ts.isInterfaceDeclaration(declaration);
    if (!isObject && !ts.isFunctionDeclaration(declaration)) return;
    const visit = (node: ts.Node): void => {
      const named = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
      if (named) describe(named);
      node.forEachChild(visit);
    };
    if (isObject) declaration.heritageClauses?.forEach(visit);
    for (const part of isObject ? declaration.members : [declaration]) {
      const text = part
        .getText()
        .replace(/\/\*\*.*?\*\//gs, '')
        .replace(/\s+/g, ' ');
      if (/^(private|#private)/.test(text)) continue;
      lines.push(`type ${symbol.name}: ${text.replace('export declare ', '')}`);
      visit(part);
    }
  }
  for (const file of files)
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)!)!).forEach(describe);
  return lines;
}

function commands(command: Command, parent = 'cli'): string[] {
  const name = `${parent} ${command.name()}`;
  const operands = command.registeredArguments.map((each) =>
    each.required ? `<${each.name()}>` : `[${each.name()}]`,
  );
  return [
    [name, ...operands].join(' '),
    ...command.options.map(({ flags }) => `${name} ${flags}`),
    ...command.commands.flatMap((each) => commands(each, name)),
  ];
}

function routes() {
  const fields = (schema: z.ZodType, io: 'input' | 'output') =>
    Object.keys(z.toJSONSchema(schema, { io, unrepresentable: 'any' }).properties ?? {}).join();
  return Object.values<Route>(ROUTES).map(
    ({ method, path, input, output }) =>
      `route ${method} ${path} (${fields(input, 'input')}) → (${fields(output, 'output')})`,
  );
}

function named(kind: string, pattern: RegExp, files: string[]) {
  return files
    .flatMap((file) => readFileSync(file, 'utf8').match(pattern) ?? [])
    .map((name) => `${kind} ${name}`);
}

// A line may be added with `npx vitest run test/release/surface -u`. One that was released may never change or go.
it('keeps the public surface', async () => {
  const sources = ts.sys.readDirectory('.', ['.ts'], [], ['apps/*/src', 'libs/*/src']);
  const lines = [
    ...declarations(),
    ...commands(buildProgram({ env: {} } as never).program),
    ...routes(),
    ...Object.values(topicsOf({ topicPrefix: 'ck' })).map((topic) => `topic ${topic}`),
    ...Object.entries(ERROR_STATUS).map(([code, status]) => `error ${code} ${status}`),
    ...named('setting', /\bCK_[A-Z_]*[A-Z]\b/g, sources),
    ...named(
      'metric',
      /(?<=')ck_[a-z_]+(?=')/g,
      sources.filter((file) => file.includes('apps/server')),
    ),
  ];
  await expect(`${[...new Set(lines)].sort().join('\n')}\n`).toMatchFileSnapshot('surface.txt');
});
