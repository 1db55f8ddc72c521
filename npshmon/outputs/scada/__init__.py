"""Results and alarms for a control room: a Modbus TCP server, and MQTT."""
