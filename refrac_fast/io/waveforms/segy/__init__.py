"""SEG-Y, SU and PASSCAL, read through a memory map. Read reader.py first."""
