"""What webhooks and MQTT share: a cursor in the event log, a lease, retries and health."""
