"""The release number, apart so that every layer can name it."""

VERSION = "1.0.0"
