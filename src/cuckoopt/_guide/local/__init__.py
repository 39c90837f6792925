"""The trust-region search, which refines one design at a time."""
