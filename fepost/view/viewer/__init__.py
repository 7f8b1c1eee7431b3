"""The interactive window of `fepost view`, and its screenshots."""
