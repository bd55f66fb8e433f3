"""Other libraries' methods, each with fair settings."""
