"""One function for each command. Users reach them as ``goldcell.NAME``."""
