"""From users' files to sets of measurements."""
