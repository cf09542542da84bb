"""Operating models."""
