"""The station file: units, validation and the frozen model of the plant."""
