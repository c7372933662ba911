"""The estimator: problem -> level sampler -> driver -> result. It knows no files of users."""
