export {
  handlerConnector,
  sendConnector,
  type Connector,
  type EffectHandler,
  type HandledEffect,
} from './outbox/connectors.js';
export type { RelayOptions } from './outbox/relay.js';
export { webhookConnector } from './outbox/webhook.js';
export { cloudEventsOf, type MappingOptions, type Reader } from './publish/cloud-events.js';
export { runPublisher } from './publish/publisher.js';
export type { Message, MessageKind, Send } from './publish/send.js';
export { openReadModels, type ReadModels } from './read-models.js';
export type { Timing } from './timing.js';
