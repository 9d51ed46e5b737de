"""The station's OPC UA face: flat variables and a handshake, for the line's PLC."""
