"""Every file format, in and out: waveforms/, picks/, models/, results/ and curves.py.

They stand on tables/ and on files.py, which writes atomically. Read reading.py first: it has the
options that say how inputs are to be read.
"""
