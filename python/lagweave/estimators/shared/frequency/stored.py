"""What the fits of the frequency-domain methods all save."""

FREQUENCY_FIELDS = {
    "path": "path",
    "path_graphs": "path_graphs",
    "sparse": "_sparse",
    "method": "_method",
}
