export type { ReplayOptions } from './engine/replay.js';
export {
  handlerConnector,
  sendConnector,
  type Connector,
  type Delivery,
  type EffectHandler,
  type HandledEffect,
} from './outbox/connectors.js';
export type { Relay, RelayOptions } from './outbox/relay.js';
export { webhookConnector, type WebhookOptions } from './outbox/webhook.js';
export { cloudEventsOf, type MappingOptions, type Reader } from './publish/cloud-events.js';
export type { FeedOptions } from './publish/feed.js';
export { runPublisher, type PublisherOptions } from './publish/publisher.js';
export type { Message, MessageKind, Send } from './publish/send.js';
export { openReadModels, type ReadModels } from './read-models.js';
export { systemTiming, type Timing } from './timing.js';
