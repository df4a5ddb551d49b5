"""`python -m ddframe`."""

import sys

from ddframe._cli import main

if __name__ == "__main__":
    sys.exit(main())
