"""The receiver's threads: from a recording's front end to packets."""
