"""What people read: tables, progress, JSON and plots. No other folder imports rich or matplotlib.

A run becomes a JSON object (`document`), and everything else is made from that object: grids of
text (`tables`), which go to a terminal or a file, plots, and QCSchema. So a saved result can be
shown again just as it was when it ran.
"""
