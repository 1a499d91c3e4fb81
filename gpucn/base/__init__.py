"""What every layer uses: messages, checks of arguments, settings and progress bars. No numerical library loads here."""
