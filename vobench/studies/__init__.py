"""The experiments on the report: its tables, the checks that it determines, its claims."""
