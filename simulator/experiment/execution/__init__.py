"""Running the trials that a sweep lacks, here or on workers."""
