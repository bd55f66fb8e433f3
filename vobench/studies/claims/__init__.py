"""One experiment for each of the report's claims."""
