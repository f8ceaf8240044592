"""`python -m daemon` is the `hubline` command."""

from daemon.cli import main

main()
