import { Controller, Get, Module, Param, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { KernelError } from '#protocol';
import { readConsoleFiles, type StaticFile } from './files.js';

/** The page holds a signing key and shows agents' text, so it may run and reach nothing but this server. */
const HEADERS = {
  'content-security-policy': [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ].join('; '),
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
};

@Controller()
class ConsoleController {
  private files: Map<string, StaticFile> | undefined;

  @Get()
  page(@Res() reply: FastifyReply): void {
    this.send(reply, 'index.html', 'no-store');
  }

  /** An asset's name holds the hash of its content. */
  @Get('assets/:name')
  asset(@Param('name') name: string, @Res() reply: FastifyReply): void {
    this.send(reply, `assets/${name}`, 'public, max-age=31536000, immutable');
  }

  private send(reply: FastifyReply, name: string, caching: string): void {
    if (!this.files?.has('index.html')) this.files = readConsoleFiles();
    const file = this.files.get(name);
    if (!file) {
      const built = this.files.has('index.html');
      throw new KernelError(
        'NotFound',
        built
          ? 'The console has no such file. Reload the page.'
          : 'The console is not built. Run `npm run build`.',
      );
    }
    void reply
      .headers({ ...HEADERS, 'cache-control': caching })
      .type(file.type)
      .send(file.body);
  }
}

/** The web console's static files. They hold no data: the page reads through the API like any client. */
@Module({ controllers: [ConsoleController] })
export class ConsoleModule {}
