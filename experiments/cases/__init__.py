"""The computations behind single studies, each named for its case or its subject."""
