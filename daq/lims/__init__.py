"""Exchange data with other programs: the change feed, LIMS files, work lists and exports."""
