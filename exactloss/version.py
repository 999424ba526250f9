"""The release number, which saved results record."""

VERSION = "0.1.0"
