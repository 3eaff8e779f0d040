"""`python -m locinv_conic` is `locinv`."""

from locinv_conic.cli import main

if __name__ == "__main__":
    main()
