"""Distributions and reliability methods: arrays in, frozen records out.

Nothing here knows of study files, units or reports. Points are arrays with one row for each variable. A
parameter is a float, or an array with one entry for each case of a batch; cases run along the last axis.
"""
