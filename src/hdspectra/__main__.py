"""``python -m hdspectra``."""

from hdspectra.cli import main

if __name__ == "__main__":
    main()
