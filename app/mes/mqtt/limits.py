"""A broker's limits on what is published, and how to tell a user about them."""

RAISE_THE_LIMIT = "Raise its maximum packet size (Mosquitto: max_packet_size, message_size_limit)."
NEEDS_QOS_1 = "The broker's maximum QoS is 0, and delivery needs QoS 1 (Mosquitto: max_qos)."
_LENGTH_STEPS = (2**7, 2**14, 2**21)


def packet_bytes(topic: str, payload: bytes) -> int:
    """An MQTT 5 PUBLISH at QoS 1 without properties (sections 2.1 and 3.3 of the standard)."""
    remaining = 2 + len(topic.encode()) + 2 + 1 + len(payload)
    return 2 + sum(remaining >= step for step in _LENGTH_STEPS) + remaining
