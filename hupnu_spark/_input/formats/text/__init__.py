"""Text formats: CSV, JSON Lines, and the files of SPMF, PAMI and FIMI."""
