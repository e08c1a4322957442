"""What a search's loop is made of: its start, its operations, its cooling, its history and its clock."""
