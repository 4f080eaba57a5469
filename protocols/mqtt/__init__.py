"""MQTT: topics and payloads, the connection, the RTUs' and the control centre's ends, and the embedded broker."""
