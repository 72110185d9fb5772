"""`python -m fitcap`: the same as the `fitcap` command."""

from fitcap.cli import main

if __name__ == "__main__":
    main()
