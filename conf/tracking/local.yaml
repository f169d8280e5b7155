# mlflow.db in the working folder, unless MLFLOW_TRACKING_URI names a store.
