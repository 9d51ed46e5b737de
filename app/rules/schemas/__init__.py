"""The documents that pass between server, stations and clients."""
