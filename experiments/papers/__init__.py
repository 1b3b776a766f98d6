"""Each paper's evaluation, as experiment files and a page that sets the paper's figures beside ours."""
