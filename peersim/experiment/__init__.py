"""The three steps as resumable stages on Ray, tracked in MLflow."""

import os

# Ray and MLflow read these at import. Only this package imports them, so this is early enough.
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
