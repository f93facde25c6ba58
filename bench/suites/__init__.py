"""One module for each section of docs/benchmarks.md. Each has TITLE and `run()`."""
