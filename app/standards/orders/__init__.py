"""What the MES says that each body is to be."""
