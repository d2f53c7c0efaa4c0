"""Holds the code to the release, commit b1890c4. Additions and better estimates are allowed.

What these tests and test/ros/test_released.py expect is written out, never read from the package.
A failure means that users' programs or files break: change the code, not the test.
"""
