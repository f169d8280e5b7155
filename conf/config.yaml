# Every key and its default comes from the dataclasses under peersim.experiment.config.schema.Config.
# A group file holds only what differs. To see them all: python -m peersim.run --cfg job
defaults:
  - dataclass_defaults
  - data: synthetic
  - network: paper
  - effects: main
  - assign: afga
  - tune: none
  - cluster: local
  - tracking: local
  - _self_
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

hydra:
  # peersim writes its own folder and resolved config, after the input has been checked.
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${output_dir}
    subdir: ${hydra.job.num}
  job:
    name: peersim
    chdir: false
  help:
    template: |
      Run a peersim experiment:  python -m peersim.run +experiment=afga [KEY=VALUE ...]

      Choose from a group with GROUP=NAME (and +experiment=NAME):

      $APP_CONFIG_GROUPS
      --cfg job prints every key with its value. --multirun runs a job for each KEY=A,B.
