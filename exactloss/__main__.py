"""`python -m exactloss` is the `exactloss` command."""

import sys

from exactloss.cli import main

if __name__ == "__main__":
    sys.exit(main())
