"""`epimesa fit`: from a case file to estimates, draws and plots."""
