"""The calls that users make: arguments in, result out."""
