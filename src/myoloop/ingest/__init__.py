"""From a folder of recordings to each subject's labelled, split segments."""
