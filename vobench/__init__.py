"""The variable-order minimizer of Jimenez and Director (1979), and a harness to judge it."""

__version__ = "0.1.0"
