"""`python -m phasebias`."""

from phasebias.cli import main

if __name__ == "__main__":
    main()
