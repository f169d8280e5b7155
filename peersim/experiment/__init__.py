"""The three steps as resumable stages on Ray, tracked in MLflow."""

import os

# Both libraries read these when they are imported, and only this package imports them.
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
