"""How a pure function is run: its trace, the three engines, and the cache. No thermodynamics."""
