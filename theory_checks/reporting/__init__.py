"""A report as terminal text, JUnit XML or a page, made from the fields of its results alone.

What a report says:
    answer         its headline, tone, scope and advice, as the class Answer
    commands       a subclass for each command; a new one needs that, and a line in ANSWERS
    result_text    the verdict, the details and the saved case of one result
    races          how a sketch compares with its rivals
    tables         the tables of measurements

Where it is shown:
    terminal       with terminal_layout, and with progress_bar while the run goes on
    junit
    html           with templates/, and with gap_plots and comparison_plots, which share plots
"""
