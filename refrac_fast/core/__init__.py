"""The values that pass between the stages: frozen, and validated once."""
