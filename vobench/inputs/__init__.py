"""All that users write: text files, YAML, Python files, formulas, names and suites."""
