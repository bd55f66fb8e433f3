"""VO alone. Nothing here knows about files, problems or the harness."""
