"""Each module with a `main` is a benchmark. Run them on an otherwise idle machine: ./run bench NAME."""
