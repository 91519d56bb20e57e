"""`python -m sidestep_bringup` is the `sidestep` command."""

from sidestep_bringup.cli import main

if __name__ == "__main__":
    main()
