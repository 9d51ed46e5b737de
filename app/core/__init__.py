"""What every wing shares: settings, errors, base schemas and paging."""
