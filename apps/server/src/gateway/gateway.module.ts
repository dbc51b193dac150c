import { Controller, Get, Header, HttpCode, Inject, Module, Post, Req, Res, type Type } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ROUTES, type Route, type RouteName } from '#protocol';
import { ConsoleModule } from '../console/console.module.js';
import { Authenticator } from './authenticator.js';
import { Gateway } from './gateway.js';
import { openApiDocument } from './openapi.js';

function controllerFor(name: RouteName): Type {
  const { method, path }: Route = ROUTES[name];

  @Controller()
  class RouteController {
    constructor(@Inject(Gateway) private readonly gateway: Gateway) {}

    @((method === 'GET' ? Get : Post)(path))
    @HttpCode(200)
    handle(@Req() request: FastifyRequest, @Res() reply: FastifyReply): Promise<void> {
      return this.gateway.serve(name, request, reply);
    }
  }
  return RouteController;
}

@Controller()
class OpenApiController {
  private document: string | undefined;

  @Get('openapi.json')
  @Header('content-type', 'application/json')
  describe(): string {
    return (this.document ??= JSON.stringify(openApiDocument()));
  }
}

/** The gateway role: the HTTP API and the console. It decides what it is sent itself, on the shared log. */
@Module({
  imports: [ConsoleModule],
  controllers: [OpenApiController, ...(Object.keys(ROUTES) as RouteName[]).map(controllerFor)],
  providers: [Authenticator, Gateway],
})
export class GatewayModule {}
