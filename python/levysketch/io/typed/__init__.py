"""Files of typed columns: Parquet, Arrow IPC and ORC."""
