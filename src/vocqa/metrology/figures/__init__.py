"""Every figure, a module a family. Each registers its own in `RECIPES`."""
