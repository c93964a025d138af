"""A report as terminal text, JUnit XML or a page, made from the fields of its results alone.

What a report says:
    answers/           the headline, tone, scope and advice, in one module for each command
    result_text        the verdict and the details of one result
    case_text          a saved case, as named numbers and matrices
    paper_summary      the theory, in one line for each statement of the paper
    races              how a sketch compares with its rivals
    tables             the tables of measurements

Where it is shown:
    terminal           with terminal_layout, and with progress_bar while the run goes on
    junit
    html               with templates/
    plots              chooses the page's plots from gap_plots and comparison_plots, in plot_style
"""
