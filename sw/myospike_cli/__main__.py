"""Lets ``python -m myospike_cli`` stand for ``myospike``."""

from myospike_cli.main import main

if __name__ == "__main__":
    main()
