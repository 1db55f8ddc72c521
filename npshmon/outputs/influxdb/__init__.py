"""Series, alarm events and health to InfluxDB 1, 2 and 3."""
