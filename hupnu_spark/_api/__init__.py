"""The functions that users call. They import the commands when called, so that importing the package stays quick."""
