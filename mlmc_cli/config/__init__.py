"""YAML or JSON -> one frozen, validated Experiment."""
