import { InvalidArgumentError } from 'commander';
import type { Settings } from '#host';
import { DataFolder } from '#keys';
import { words } from '../arguments.js';
import type { Cli } from '../cli.js';
import { command, type CommandGroup } from '../command.js';
import { linkForServer, type ConsoleLink } from '../console-link.js';
import { withStopSignal } from '../io.js';
import { indent, shellWord, time } from '../text.js';

interface ServeOptions {
  port?: number;
  host?: string;
  role?: string[];
  config?: string;
  login: boolean;
}

function port(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('Give a port from 0 to 65535.');
}

function welcome(url: string, { data, roles }: Settings, login: ConsoleLink | undefined): string[] {
  const serving = `Serving ${data} at ${url} (${roles.join(', ')}).`;
  if (!roles.includes('gateway')) return [serving];
  const folder = data === new DataFolder('.ck').path ? '' : ` CK_DATA=${shellWord(data)}`;
  return [
    serving,
    ...indent([`Console  ${login?.link ?? `${url}/`}`, `API      ${url}/openapi.json`]),
    ...(login
      ? ['', `The link signs in as an admin until ${time(login.expiresAt)}. \`ck console\` prints another.`]
      : []),
    '',
    'Try this in another terminal (in a clone, `ck` is `npx ck`):',
    ...indent([
      `export CK_URL=${url}${folder}`,
      'ck branch create ada/main',
      `ck put ada/main memory/city '"Lisbon"'`,
      'ck get ada/main',
      'ck demo',
    ]),
    '',
    'Ctrl-C stops the server.',
  ];
}

async function serve(cli: Cli, options: ServeOptions, stopped: Promise<void>): Promise<void> {
  const { port, host, role: roles, config, login } = options;
  const { folder, io } = cli;
  const [{ loadSettings }, { startServer }] = await Promise.all([import('#host'), import('#server')]);
  const env = { ...io.env, CK_CONFIG: config ?? io.env.CK_CONFIG };
  const settings = loadSettings(folder, { port, host, roles }, env);
  if (folder.initialise(settings)) cli.out.lines([`Created a store in ${folder.path}.`]);
  const server = await startServer(settings, { env });
  // On one line, so that a parent process knows when it has the whole document.
  if (cli.out.json) io.stdout.write(`${JSON.stringify({ url: server.url })}\n`);
  const wanted = login && !cli.out.json && settings.roles.includes('gateway');
  const link = wanted ? await linkForServer(cli, server.url, server.host) : undefined;
  cli.out.lines(welcome(server.url, settings, link));
  await stopped;
  await server.close();
  cli.out.lines(['Stopped.']);
}

export const serveCommand: CommandGroup = (program, cli) => {
  command(program, 'serve', 'Serve the store over HTTP. An empty data folder is initialised first.', [
    'ck serve',
    'ck serve --port 8080 --role gateway projector --config ck.json',
  ])
    .option('--port <n>', 'the port; 0 takes a free one (CK_PORT, default 7420)', port)
    .option('--host <address>', 'the address to listen on (CK_HOST, default 127.0.0.1)')
    .option('--role <role...>', 'gateway, activator, projector or relay (CK_ROLES, default all)', words)
    .option('--config <file>', 'the settings file (CK_CONFIG, default config.json in the data folder)')
    .option('--no-login', 'print no login link for the console, as when others can read this output')
    .action((options: ServeOptions) => withStopSignal(cli.io, (stopped) => serve(cli, options, stopped)));
};
