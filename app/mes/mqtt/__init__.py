"""Events published to an MQTT broker."""
