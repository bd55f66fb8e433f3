"""Tables, figures and the HTML page. They show what the harness recorded."""
