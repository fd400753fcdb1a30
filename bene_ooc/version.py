"""The release number, apart so that every layer can name it."""

VERSION = "1.1.0"
