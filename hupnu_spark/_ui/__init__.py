"""What people see: progress, tables and wording."""
