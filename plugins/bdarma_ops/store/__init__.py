"""The Parquet lake and the SQL targets: every path and every atomic write."""
