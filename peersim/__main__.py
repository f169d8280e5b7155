"""`python -m peersim` is the `peersim` command."""

from peersim.cli import main

main()
