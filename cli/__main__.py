"""`python -m gridloop.cli`, for when the script is not on the PATH."""

from .app import main

main()
