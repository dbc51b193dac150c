import type { KafkaSettings } from '../settings.js';

/**
 * Resolves once the envelope's outcome is durable, and may be called again for the same envelope. Envelopes
 * of one branch must be decided in the order of the calls.
 */
export type Submit = (envelope: string, meta: { traceparent?: string }) => Promise<unknown>;

export interface KafkaLogger {
  info(fields: object, message: string): void;
  warn(fields: object, message: string): void;
  error(fields: object, message: string): void;
}

export interface ActivationOptions {
  readonly settings: KafkaSettings;
  readonly submit: Submit;
  readonly logger: KafkaLogger;
}
