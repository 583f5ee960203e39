"""Any file to a model type."""
