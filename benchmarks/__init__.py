"""What docs/performance.md reports. Each module that `__main__` lists has a `run(quick)`."""
