"""The report's own rules: method `vo`."""
