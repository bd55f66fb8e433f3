"""Configs, problems, the referee, running, the store of results, and scoring."""
