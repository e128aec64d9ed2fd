"""The review: its page, the ratings that come of it, and what they leave out."""
