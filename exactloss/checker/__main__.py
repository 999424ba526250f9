"""Check the files named on the command line. Exit 0 if all are valid, 1 if not, 2 if unreadable."""

import sys

from . import Rejected, Unreadable, check_file

if __name__ == "__main__":
    status = 0 if sys.argv[1:] else 2
    for path in sys.argv[1:]:
        try:
            print(f"{path}: valid: {check_file(path)}")
        except (Rejected, Unreadable) as error:
            print(f"{path}: {type(error).__name__.lower()}: {error}")
            status = max(status, 1 if isinstance(error, Rejected) else 2)
    sys.exit(status)
