"""The stages that run a path from 0 to T. They alone depend on the model and the quantity."""
