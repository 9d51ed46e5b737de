from tests.support.channels import brisk
from tests.support.opcua import node_process, peer

__all__ = ["brisk", "node_process", "peer"]
