"""MLflow: its store, and a run's records copied to it."""
