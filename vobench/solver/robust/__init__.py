"""The report's corrections and curves, made safe on any smooth function: method `vo-robust`."""
