"""The Python interface, whose public names are gathered in `simlang` itself."""
