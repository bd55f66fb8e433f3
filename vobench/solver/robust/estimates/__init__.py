"""Derivatives, noise and scales. Only this folder knows what the user supplies."""
