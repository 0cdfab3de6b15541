"""From a file to a transformed panel, alike for the command line and for a study's own files."""
