"""The MQTT broker: its address, and the embedded one."""
