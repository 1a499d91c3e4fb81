"""`python -m gpucn`."""

from gpucn.cli import main

if __name__ == "__main__":
    main()
