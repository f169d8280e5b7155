# Ray's runtime environment for jobs/submit.py, which adds the code and the configs as working_dir.
# The nodes need peersim's dependencies, as in the image that jobs/Dockerfile builds.
env_vars:
  PYTHONUTF8: "1"  # The job's log is UTF-8, whatever the locale of the head.
