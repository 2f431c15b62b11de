"""What the commands share: options, printing, and putting files into a folder. Read options.py first."""
