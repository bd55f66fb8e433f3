"""What a results folder shows: summaries, runs.csv, profiles and the page."""
