"""The versions of the program and of the language that it reads."""

VERSION = "0.1.0"
LANGUAGE_VERSION = "1"
