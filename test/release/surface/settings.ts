import { readFileSync } from 'node:fs';
import ts from 'typescript';
import { z } from 'zod';
import { kafkaSettingsSchema } from '#kafka';
import { settingsSchema, VARIABLES } from '../../../libs/host/src/settings.js';
import { VARIABLES as KAFKA_VARIABLES } from '../../../libs/kafka/src/environment.js';
import { shapeOfSchema } from './json-schemas.js';
import { ShapeWriter } from './shapes.js';

const TUNING_DEFAULT = /^config\.limits\?\.\w+\?: default /;

/** Those that say where the settings are, such as `CK_DATA`, are in no schema. */
function variablesReadByName(): string[] {
  return ts.sys
    .readDirectory('.', ['.ts'], [], ['apps/*/src', 'libs/*/src'])
    .flatMap((file) => readFileSync(file, 'utf8').match(/(?<=env\.)(CK|OTEL)_\w+/g) ?? []);
}

export function settings(): string[] {
  const file = settingsSchema.extend({ kafka: kafkaSettingsSchema.optional() });
  const variables = new Map([
    ...variablesReadByName().map((name) => [name, ''] as const),
    ...Object.entries(VARIABLES).map(([name, [setting]]) => [name, ` sets ${setting}`] as const),
    ...Object.entries(KAFKA_VARIABLES).map(([setting, name]) => [name, ` sets kafka.${setting}`] as const),
  ]);
  const keys = new ShapeWriter().lines('config', shapeOfSchema(z.toJSONSchema(file, { io: 'input' })));
  return [
    ...keys.filter((line) => !TUNING_DEFAULT.test(line)),
    ...[...variables].map(([name, sets]) => name + sets),
  ];
}
