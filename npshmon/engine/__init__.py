"""Readings to quality, margins, fouling, diagnosis and alarms. No I/O and no clock."""
