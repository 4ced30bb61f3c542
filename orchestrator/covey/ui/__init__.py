"""What people see. Everything here only reads."""
