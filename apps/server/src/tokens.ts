// Injection tokens. Providers name them explicitly, since the build emits no decorator metadata.
export const HOST = Symbol('Host');
export const SETTINGS = Symbol('Settings');
export const LOGGER = Symbol('Logger');
/** `null` when no brokers are configured. */
export const KAFKA = Symbol('KafkaSettings');
