"""The Django project. It stores, asks and shows; the library computes."""
