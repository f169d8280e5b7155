"""From Hydra's command line and files to one checked Config."""
