"""Tables, figures and the HTML page, from what a study stored."""
