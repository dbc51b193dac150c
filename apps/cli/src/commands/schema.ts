import { KernelError, toName } from '#protocol';
import { wholeNumber } from '../arguments.js';
import { command, type CommandGroup } from '../command.js';
import { readJson } from '../files.js';
import { reportOutcome } from '../outcomes.js';
import { brief, table } from '../text.js';
import { withExpect, type ExpectOptions } from '../write-options.js';

export const schemaCommands: CommandGroup = (program, cli) => {
  const group = command(program, 'schema', "Set and show components' JSON Schemas.", [
    'ck schema set ada/main profile profile.schema.json',
  ]);

  withExpect(
    command(
      group,
      'set <branch> <component> <file>',
      'Pin a JSON Schema on a component. Its records must fit already; if they do not, use `ck migrate`.',
      ['ck schema set ada/main profile profile.schema.json'],
    ),
  ).action(async (name: string, component: string, file: string, options: ExpectOptions) => {
    const schema = await readJson(cli.io, file, (value) => value);
    const outcome = await (await cli.branch(name)).setSchema(component, schema, options);
    reportOutcome(cli, outcome, { done: [`Records under ${component} must now fit this schema.`] });
  });

  command(
    group,
    'show <branch> [component]',
    "Print one component's schema, or list all with their digests.",
    ['ck schema show ada/main', 'ck schema show ada/main profile'],
  )
    .option('--at <seq>', 'read at this earlier head', wholeNumber)
    .action(async (name: string, component: string | undefined, options: { at?: number }) => {
      const schemas = await (await cli.branch(name)).schemas(options);
      if (component !== undefined) {
        const wanted = toName('component', component);
        const found = schemas.find((each) => each.component === wanted);
        if (found) return cli.out.document(found.schema);
        throw new KernelError(
          'NotFound',
          `This key sees no component ${JSON.stringify(wanted)}. One that does not exist yet allows any JSON.`,
        );
      }
      cli.out.result(schemas, () =>
        schemas.length === 0
          ? ['No components to show.']
          : table([
              ['COMPONENT', 'DIGEST', 'SCHEMA'],
              ...schemas.map((each) => [
                each.component,
                each.digest,
                each.schema === true ? 'any JSON' : brief(each.schema),
              ]),
            ]),
      );
    });
};
