import { readFileSync } from 'node:fs';
import ts from 'typescript';
import { Metrics } from '../../../apps/server/src/telemetry/metrics.js';

type Metric = { name: string; type: unknown; labelNames?: string[] };

/** A role adds its gauges when it starts, and some only with a broker, so these are read from the calls. */
function gaugesIn(file: string): Metric[] {
  const found: Metric[] = [];
  const visit = (node: ts.Node): void => {
    if (ts.isCallExpression(node) && /\.gauge$/.test(node.expression.getText())) {
      const [name, , labels] = node.arguments as unknown as [
        ts.StringLiteral,
        ts.Node,
        ts.ArrayLiteralExpression,
      ];
      const labelNames = labels.elements.map((label) => (label as ts.StringLiteral).text);
      found.push({ name: name.text, type: 'gauge', labelNames });
    }
    node.forEachChild(visit);
  };
  visit(ts.createSourceFile(file, readFileSync(file, 'utf8'), ts.ScriptTarget.Latest, true));
  return found;
}

export function metrics(): string[] {
  const all: Metric[] = [
    ...new Metrics().registry.getMetricsAsArray(),
    ...ts.sys.readDirectory('apps/server/src', ['.ts']).flatMap(gaugesIn),
  ];
  return all
    .filter(({ name }) => name.startsWith('ck_'))
    .flatMap(({ name, type, labelNames = [] }) => [
      `${name}: ${type}`,
      ...labelNames.map((label) => `${name}: label ${label}`),
    ]);
}
