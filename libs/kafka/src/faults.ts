import { KernelError, messageOf } from '#protocol';

interface KafkaJsError {
  name?: string;
  type?: string;
  cause?: unknown;
  errors?: unknown[];
}

/** Whether one of these protocol codes or error names is anywhere inside kafkajs's wrappers. */
export function isFault(error: unknown, ...kinds: string[]): boolean {
  if (typeof error !== 'object' || error === null) return false;
  const { name = '', type = '', cause, errors = [] } = error as KafkaJsError;
  return (
    kinds.includes(type) ||
    kinds.includes(name) ||
    [cause, ...errors].some((inner) => isFault(inner, ...kinds))
  );
}

function detailOf(error: unknown): string {
  const [first = error] = (error as KafkaJsError | undefined)?.errors ?? [];
  return messageOf(first).replace(/\.$/, '');
}

/** A kafkajs failure as the kernel's own error. `action` completes "Could not …". */
export function toKernelError(error: unknown, action: string): KernelError {
  if (error instanceof KernelError) return error;
  const fault = (code: KernelError['code'], remedy: string): KernelError =>
    new KernelError(code, `Could not ${action}: ${detailOf(error)}. ${remedy}`, { cause: error });

  if (isFault(error, 'KafkaJSSASLAuthenticationError', 'SASL_AUTHENTICATION_FAILED'))
    return fault('Unauthenticated', 'Check the SASL mechanism, user name and password.');
  if (isFault(error, ...['TOPIC', 'GROUP', 'CLUSTER'].map((kind) => `${kind}_AUTHORIZATION_FAILED`)))
    return fault('Forbidden', 'Give this Kafka user the rights listed in docs/kafka.md.');
  if (isFault(error, 'MESSAGE_TOO_LARGE', 'RECORD_LIST_TOO_LARGE'))
    return fault('TooLarge', "Raise the topic's max.message.bytes to Kafka's default or above.");
  if (isFault(error, 'INVALID_REPLICATION_FACTOR'))
    return fault('InvalidInput', 'Set CK_KAFKA_REPLICATION to at most the number of brokers.');
  if (isFault(error, 'UNKNOWN_TOPIC_OR_PARTITION'))
    return fault('Unavailable', 'Check the topic prefix, and that the topics have been created.');
  return fault('Unavailable', 'Check that the brokers are up, and their addresses and TLS settings.');
}

export function closedError(): KernelError {
  return new KernelError('Unavailable', 'The Kafka producer is closed. Create a new one.');
}
