"""The curved step and the steps from kept factors, written once for all models."""
