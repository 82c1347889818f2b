"""The public functions, which join readers to the domain packages."""
