"""One run: its spec, the referee and its record."""
