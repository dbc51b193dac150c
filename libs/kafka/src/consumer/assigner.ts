import kafkajs, { type Cluster, type PartitionAssigner } from 'kafkajs';
import type { Topics } from '../topics.js';

const NAME = 'ck-with-parking';
const VERSION = 0;
const NO_DATA = Buffer.alloc(0);

function partitionCount(cluster: Cluster, topic: string): number {
  return cluster.findTopicPartitionMetadata(topic).length;
}

/**
 * Gives proposals partition p, and parked partition p modulo their number, to the same member. Only so does
 * the member know which of its branches have older proposals waiting.
 */
export function parkingAssigner({ proposals, parked }: Topics): PartitionAssigner {
  const { MemberAssignment, MemberMetadata } = kafkajs.AssignerProtocol;
  return ({ cluster }) => ({
    name: NAME,
    version: VERSION,
    protocol: ({ topics }) => ({
      name: NAME,
      metadata: MemberMetadata.encode({ version: VERSION, topics, userData: NO_DATA }),
    }),
    assign({ members }) {
      const ids = members.map(({ memberId }) => memberId).sort();
      const groups = partitionCount(cluster, parked);
      const share = (topic: string, member: number): number[] =>
        [...Array(partitionCount(cluster, topic)).keys()].filter((p) => (p % groups) % ids.length === member);
      return Promise.resolve(
        ids.map((memberId, member) => ({
          memberId,
          memberAssignment: MemberAssignment.encode({
            version: VERSION,
            assignment: { [proposals]: share(proposals, member), [parked]: share(parked, member) },
            userData: NO_DATA,
          }),
        })),
      );
    },
  });
}
