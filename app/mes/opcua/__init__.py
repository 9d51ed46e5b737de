"""Results for an MES over OPC UA, after OPC 40001-101 (Machinery Result Transfer)."""
