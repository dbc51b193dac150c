export { type ActivationConsumer, startActivationConsumer } from './consumer/activation-consumer.js';
export type { Submit } from './consumer/ports.js';
export { kafkaSettingsFromEnv, VARIABLES } from './environment.js';
export { groupLag } from './group-lag.js';
export { MAX_MESSAGE_BYTES, type OutgoingMessage } from './message.js';
export { createProducer, type KafkaProducer } from './producer.js';
export { createProposalPublisher } from './proposal-publisher.js';
export { type KafkaSettings, kafkaSettingsSchema } from './settings.js';
export { ensureTopics, type Topics, topicsOf } from './topics.js';
