from tests.support.channels import brisk  # noqa: F401
