"""Many fits of one estimator: bootstrap replicates, rolling windows, separate data sets."""
