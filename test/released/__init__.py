"""Checks that the code still fits the releases: commits b1890c4, a762e66 and 41db3db.

Additions and better estimates pass.
What these tests and test/ros/test_released.py expect is written out, never read from the package.
A failure means that users' programs or files break: change the code, not the test.
"""
