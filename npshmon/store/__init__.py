"""SQLite: the outbox, recent history, the alarm journal and learned state."""
