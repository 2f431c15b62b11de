"""Travel times in layers, and crustal models from labelled picks."""
