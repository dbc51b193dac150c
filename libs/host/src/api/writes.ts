import type { WRITE_ROUTES } from '#protocol';
import type { Handlers } from './handler.js';

export const writeHandlers: Handlers<typeof WRITE_ROUTES> = {
  trust: ({ host }) => Promise.resolve(host.custody(true).trust),
  submit: ({ host, traceparent }, envelope) => host.submit(envelope, traceparent),
  lifecycle: ({ host }, envelopes) => host.runtime.lifecycle(envelopes),
  command: ({ host }, envelope) => host.runtime.command(envelope),
};
