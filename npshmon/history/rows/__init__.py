"""From tracks, each at its own pace, to the rows that the engine takes."""
