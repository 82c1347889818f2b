"""HJ 212, with no sockets and no database. docs/hj212.md says which facts of the 2025 edition are second-hand."""
