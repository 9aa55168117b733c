"""The laboratory's status and to-do list.

Documents come from the status index, and samples from the work queues. Otherwise only equipment and
recent work are examined, so the time taken does not grow with the laboratory.
"""
