"""Wiring, the cycle, signals, systemd notification and housekeeping."""
