"""The studies, each in a file under the name of its command."""
