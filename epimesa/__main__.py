"""`python -m epimesa`."""

from epimesa.cli import main

if __name__ == "__main__":
    main()
