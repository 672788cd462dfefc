"""`python -m bdarma_ops.cli` is the command `bdarma`."""

from bdarma_ops.cli.app import main

if __name__ == "__main__":
    main()
