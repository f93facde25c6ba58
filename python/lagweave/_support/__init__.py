"""What every layer uses: array types, argument checks, threads and memory."""
