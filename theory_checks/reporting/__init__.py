"""A report as terminal text, JUnit XML or a page, made from the fields of its results alone.

What a report says:
    answer         its headline, tone, scope and advice, as the class Answer
    commands       a subclass for each command; a new one needs that, and a line in ANSWERS.
                   The longer ones are in gate_answers and race_answers
    result_text    the verdict, the details and the saved case of one result
    races          how a contender compares with its rivals
    tables         the tables of measurements

Where it is shown:
    terminal       with terminal_layout, and with progress_bar while the run goes on; streams
                   keeps a closed pipe from ending it
    junit
    html           with templates/, and with gap_plots, race_plots and comparison_plots, which
                   share plots
    race_export    a race's table and figures, as files for a paper
"""
