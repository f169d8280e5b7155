"""The three steps as resumable stages on Ray, tracked in MLflow."""
