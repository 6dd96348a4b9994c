"""Property tables. Internal to `frigax table`; other tools share `sampling` and `scales`."""
