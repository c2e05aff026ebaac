"""`python -m invscat`."""

from invscat.cli import main

main()
