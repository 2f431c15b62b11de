"""What the commands store. Read result_json.py first; the other modules give each result its content."""
