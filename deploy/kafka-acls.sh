#!/usr/bin/env bash
# Gives each kind of Kafka user its rights. The arguments go to Kafka's own tool:
#   deploy/kafka-acls.sh --bootstrap-server kafka:9093 --command-config admin.properties
set -euo pipefail

prefix=${CK_KAFKA_TOPIC_PREFIX:-ck}
group=${CK_KAFKA_GROUP_ID:-$prefix.activators}
connection=("$@")

allow() {
  local user=$1
  shift
  "${KAFKA_ACLS:-kafka-acls.sh}" "${connection[@]}" --add --allow-principal "User:$user" "$@"
}

results=(--topic "$prefix.commits" --topic "$prefix.outcomes" --topic "$prefix.effects")

allow ck-proposer --operation Write --topic "$prefix.proposals"
allow ck-activator --operation Read --topic "$prefix.proposals" --topic "$prefix.parked" --group "$group"
allow ck-activator --operation Write --topic "$prefix.parked" --topic "$prefix.dead-letters"
allow ck-activator --operation Create --resource-pattern-type prefixed --topic "$prefix."
allow ck-projector --operation Write --operation Create "${results[@]}"
allow ck-gateway --operation Describe --topic "$prefix.proposals" --group "$group"
# These topics mix all subjects, so this user is for trusted services only.
allow ck-consumer --operation Read "${results[@]}"
allow ck-consumer --operation Read --resource-pattern-type prefixed --group "$prefix.consumers."
