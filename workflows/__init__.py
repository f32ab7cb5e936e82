"""Study files, commands, analysis and plots."""
