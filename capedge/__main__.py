"""`python -m capedge`."""

from capedge.cli.main import main

main()
