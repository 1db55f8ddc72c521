"""Results and alarm events out: InfluxDB, MQTT, the Modbus server and the web."""
