import { Catch, HttpException, type ArgumentsHost, type ExceptionFilter } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { Logger } from 'pino';
import { ERROR_STATUS, KernelError, LIMITS, type Problem } from '#protocol';

function statusOf(error: unknown): number | undefined {
  if (error instanceof HttpException) return error.getStatus();
  return error instanceof Error && 'statusCode' in error ? Number(error.statusCode) : undefined;
}

function asKernelError(error: unknown, logger: Logger): KernelError {
  if (error instanceof KernelError) return error;
  const status = statusOf(error) ?? 500;
  if (status === 404) return new KernelError('NotFound', 'There is no such route. /openapi.json lists them.');
  if (status === 413) {
    return new KernelError(
      'TooLarge',
      `A request may be up to ${LIMITS.envelopeBytes} bytes. Split the change into smaller ones.`,
    );
  }
  if (status < 500)
    return new KernelError(
      'InvalidInput',
      'The request is not well-formed HTTP for this route. See /openapi.json.',
    );
  logger.error({ err: error }, 'A request failed unexpectedly');
  return new KernelError(
    'Internal',
    'The server failed unexpectedly. Its log has the cause; tell the operator.',
  );
}

/** RFC 9457. */
export function problemOf(error: unknown, logger: Logger): Problem {
  const { code, message, retryable } = asKernelError(error, logger);
  const title = code.replace(/(?<=[a-z])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  return {
    type: `urn:continuity-kernel:error:${code}`,
    title,
    status: ERROR_STATUS[code],
    detail: message,
    code,
    retryable,
  };
}

export function sendProblem(reply: FastifyReply, error: unknown, logger: Logger): void {
  const problem = problemOf(error, logger);
  if (problem.retryable) void reply.header('retry-after', '1');
  if (problem.status === 401) void reply.header('www-authenticate', 'Bearer');
  void reply.status(problem.status).type('application/problem+json').send(JSON.stringify(problem));
}

@Catch()
export class ProblemFilter implements ExceptionFilter {
  constructor(private readonly logger: Logger) {}

  catch(error: unknown, context: ArgumentsHost): void {
    sendProblem(context.switchToHttp().getResponse<FastifyReply>(), error, this.logger);
  }
}
