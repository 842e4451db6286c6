"""The release number. metadata.txt must say the same, and a test holds that."""

VERSION = "1.2.0"
