"""Columns of text and of entities: Arrow, the tables that rest on it, Parquet files and Spark."""
