from tests.input.conftest import save  # noqa: F401
