"""A grid of runs: in parallel, stored as they finish, and scored afterwards."""
