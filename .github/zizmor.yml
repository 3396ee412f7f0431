rules:
  unpinned-uses:
    config:
      policies:
        # Only GitHub's own actions are used, and they may follow their release tags.
        actions/*: ref-pin
