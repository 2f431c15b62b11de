"""What `.plot(ax)` draws: one panel on the caller's axes. inputs.py has the data, and results.py the models."""
