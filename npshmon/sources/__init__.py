"""Modbus and MQTT in: field devices to readings. Nothing here writes to a device."""
