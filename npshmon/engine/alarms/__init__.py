"""From conditions to alarms: delays, the ISA-18.2 life cycle and the wording."""
