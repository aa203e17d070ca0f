from tests.lab.fixtures import project

__all__ = ["project"]
