# Sends the code and the configs to every node, and nothing else: no data, no results.
# The nodes need peersim's dependencies, as in the image that jobs/Dockerfile builds.
working_dir: .
excludes:
  - "/*"
  - "!/peersim"
  - "!/conf"
  - __pycache__
